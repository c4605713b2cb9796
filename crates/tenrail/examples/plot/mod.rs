//! The examples' plots: rows of panels in an SVG file under `target/plots`.

use std::error::Error;

use plotters::prelude::*;

/// Named series of points, under a title and two axis labels.
pub(crate) struct Panel {
    pub(crate) title: String,
    pub(crate) axes: [&'static str; 2],
    pub(crate) series: Vec<(String, Vec<(f64, f64)>)>,
}

/// Draws the panels side by side. A series of many points is a cloud, and any other a line.
pub(crate) fn save(name: &str, panels: &[Panel]) -> Result<(), Box<dyn Error>> {
    const COLOURS: [RGBColor; 6] = [
        RGBColor(0, 114, 178),
        RGBColor(213, 94, 0),
        RGBColor(0, 158, 115),
        RGBColor(204, 121, 167),
        RGBColor(230, 159, 0),
        RGBColor(0, 0, 0),
    ];
    std::fs::create_dir_all("target/plots")?;
    let path = format!("target/plots/{name}.svg");
    let root = SVGBackend::new(&path, (460 * panels.len() as u32, 440)).into_drawing_area();
    root.fill(&WHITE)?;
    for (area, panel) in root.split_evenly((1, panels.len())).iter().zip(panels) {
        // The legend gets room of its own above the data.
        let range = |part: fn(&(f64, f64)) -> f64, headroom: f64| {
            let values = panel.series.iter().flat_map(|series| &series.1).map(part);
            let (low, high) =
                (values.clone().fold(f64::MAX, f64::min), values.fold(f64::MIN, f64::max));
            let span = (high - low).max(1e-9);
            low - 0.05 * span..high + (0.05 + headroom) * span
        };
        let mut chart = ChartBuilder::on(area)
            .caption(&panel.title, ("sans-serif", 18))
            .margin(12)
            .x_label_area_size(40)
            .y_label_area_size(50)
            .build_cartesian_2d(
                range(|p| p.0, 0.0),
                range(|p| p.1, 0.08 * panel.series.len() as f64),
            )?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_desc(panel.axes[0])
            .y_desc(panel.axes[1])
            .draw()?;
        for ((label, points), &colour) in panel.series.iter().zip(COLOURS.iter().cycle()) {
            let cloud = points.len() > 30;
            if !cloud {
                chart
                    .draw_series(LineSeries::new(points.iter().copied(), colour.stroke_width(2)))?;
            }
            let dots = points
                .iter()
                .map(|&point| Circle::new(point, if cloud { 2 } else { 3 }, colour.filled()));
            chart
                .draw_series(dots)?
                .label(label)
                .legend(move |(x, y)| Circle::new((x + 10, y), 4, colour.filled()));
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperLeft)
            .background_style(WHITE)
            .draw()?;
    }
    root.present()?;
    println!("wrote {path}");
    Ok(())
}
