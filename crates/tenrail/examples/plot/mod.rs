//! The examples' plots, as SVG files under `target/plots`.

use std::error::Error;

use tenrail::plot::{Chart, Figure};

/// Named series of points, under a title and two axis labels.
pub(crate) struct Panel {
    pub(crate) title: String,
    pub(crate) axes: [&'static str; 2],
    pub(crate) series: Vec<(String, Vec<(f64, f64)>)>,
}

/// A series of many points is a cloud, and any other a line.
pub(crate) fn save(name: &str, panels: &[Panel]) -> Result<(), Box<dyn Error>> {
    let chart = |Panel { title, axes: [x, y], series }: &Panel| {
        series.iter().cloned().fold(Chart::new(title, x, y), |chart, (label, points)| {
            if points.len() > 30 { chart.dots(label, points) } else { chart.line(label, points) }
        })
    };
    std::fs::create_dir_all("target/plots")?;
    let path = format!("target/plots/{name}.svg");
    std::fs::write(&path, panels.iter().map(chart).fold(Figure::new(""), Figure::chart).to_svg())?;
    println!("wrote {path}");
    Ok(())
}
