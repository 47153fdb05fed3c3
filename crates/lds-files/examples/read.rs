//! Writes a continuous plant as TOML, and reads it back, held over its step.
use lds_files::{PlantOptions, read_plant, write_atomically};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("pendulum.toml");
    write_atomically(&path, "A = [[0, 1], [9.81, 0]]\nB = [0, 1]\ncontinuous = true\ndt = 0.05")?;
    let plant = read_plant(&path, &PlantOptions::default())?;
    println!("{}: A = {:.4?}", plant.name, plant.system.a());
    Ok(())
}
