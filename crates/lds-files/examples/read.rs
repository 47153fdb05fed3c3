//! Reads a continuous plant from TOML, and holds it over its step. `read_plant` does so from a file.
use lds_files::{PlantOptions, parse_plant};

fn main() -> lds_files::Result<()> {
    let text = "A = [[0, 1], [9.81, 0]]\nB = [0, 1]\ncontinuous = true\ndt = 0.05";
    let plant = parse_plant(text.as_bytes(), "pendulum.toml".as_ref(), &PlantOptions::default())?;
    println!("{}: A = {:.4?}", plant.name, plant.system.a());
    Ok(())
}
