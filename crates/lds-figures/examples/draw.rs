//! 2^(d²), which soon leaves `f64`, as a table and as a chart.
use lds_figures::{Axis, Chart, Series, Table, power};

fn main() -> std::io::Result<()> {
    let points = [8.0, 32.0, 128.0].map(|d: f64| (d, d * d * 2f64.log10()));
    let mut table = Table::new(["d", "size"]);
    for (d, log10) in points {
        table.push([d.to_string(), power(log10)]);
    }
    let series = vec![Series::line("2^(d²)", points)];
    let chart =
        Chart { title: "Growth".into(), x: Axis::linear("d"), y: Axis::wide("size"), series };
    println!("{}\nThe chart has {} bytes of SVG.", table.text(), chart.svg()?.len());
    Ok(())
}
