//! Panels in rows, under a title.

use tenrail_core::{MatRef, Report, Scalar};
use tenrail_formats::AnyNetwork;

use crate::chart::Chart;
use crate::diagram::Diagram;
use crate::scene::{Anchor, Area, INK, Scene, fitted};
use crate::{network, raster, svg};

const WIDTH: f64 = 1000.0;
const HEADING: f64 = 40.0;
const CHART_HEIGHT: f64 = 320.0;
const WIDE_HEIGHT: f64 = 180.0;
/// The signals that get a chart each.
const SIGNALS: usize = 12;

#[derive(Debug, Clone)]
enum Panel {
    Chart(Chart),
    Diagram(String, Diagram),
}

impl Panel {
    /// The height of the row that it has to itself, if it does.
    fn own_row(&self) -> Option<f64> {
        match self {
            Self::Chart(chart) => chart.wide.then_some(WIDE_HEIGHT),
            Self::Diagram(_, diagram) => Some(diagram.height()),
        }
    }
}

/// A picture of several panels, in the order in which they are added.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Figure {
    title: String,
    panels: Vec<Panel>,
}

impl Figure {
    /// A figure with no panels. The title may be empty.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), panels: Vec::new() }
    }

    /// Whether it has no panels.
    pub fn is_empty(&self) -> bool {
        self.panels.is_empty()
    }

    /// Adds a chart.
    pub fn chart(mut self, chart: Chart) -> Self {
        self.panels.push(Panel::Chart(chart));
        self
    }

    /// Adds a network's diagram, its ranks and singular values, or CP's weights and heaviest factors.
    pub fn network<T: Scalar>(mut self, network: &AnyNetwork<T>) -> Self {
        let (title, diagram) = network::diagram(network);
        self.panels.push(Panel::Diagram(title, diagram));
        network::charts(network).into_iter().fold(self, Self::chart)
    }

    /// Adds the error after each iteration, if there were any.
    pub fn convergence(self, report: &Report) -> Self {
        let chart = Chart::new("Convergence", "iteration", "error").logarithmic();
        if report.history.is_empty() { self } else { self.chart(chart.values("", &report.history)) }
    }

    /// Adds the first twelve rows as signals in time or, if they are complex, also as clouds of points.
    pub fn signals<T: Scalar>(mut self, name: &str, signals: MatRef<'_, T>) -> Self {
        let row = |k| (0..signals.cols()).filter_map(move |t| signals.get(k, t));
        let title = |k: usize| format!("{name} {} of {}", k + 1, signals.rows());
        for k in 0..signals.rows().min(SIGNALS) {
            let chart =
                Chart::new(title(k), "sample", if T::IS_COMPLEX { "real part" } else { "value" });
            self = self.chart(chart.wide().line("", (0..).map(f64::from).zip(row(k).map(T::re))));
        }
        for k in (0..signals.rows().min(SIGNALS)).filter(|_| T::IS_COMPLEX) {
            self = self.chart(
                Chart::new(title(k), "real part", "imaginary part")
                    .dots("", row(k).map(|z| (z.re(), z.im()))),
            );
        }
        self
    }

    /// The figure as SVG.
    pub fn to_svg(&self) -> String {
        svg::encode(&self.scene())
    }

    /// The figure as PNG, 2,000 pixels wide.
    pub fn to_png(&self) -> std::io::Result<Vec<u8>> {
        raster::encode(&self.scene())
    }

    fn scene(&self) -> Scene {
        let mut scene = Scene {
            width: WIDTH,
            height: if self.title.is_empty() { 4.0 } else { HEADING },
            shapes: Vec::new(),
        };
        scene.text(
            (WIDTH / 2.0, 27.0),
            &fitted(&self.title, 17.0, WIDTH - 20.0),
            17.0,
            Anchor::Middle,
            INK,
        );
        for run in self.panels.chunk_by(|a, b| a.own_row().is_none() && b.own_row().is_none()) {
            let columns = if run.len() == 3 || run.len() > 4 { 3 } else { 2 };
            for row in run.chunks(columns) {
                let height = row[0].own_row().unwrap_or(CHART_HEIGHT);
                let width = if run.len() == 1 { WIDTH } else { WIDTH / columns as f64 };
                let margin = (WIDTH - width * row.len() as f64) / 2.0;
                for (k, panel) in row.iter().enumerate() {
                    let area =
                        Area { left: margin + k as f64 * width, top: scene.height, width, height };
                    match panel {
                        Panel::Chart(chart) => chart.draw(&mut scene, area),
                        Panel::Diagram(title, diagram) => {
                            scene.title(area, title);
                            diagram.draw(&mut scene, area);
                        }
                    }
                }
                scene.height += height;
            }
        }
        scene.height += 6.0;
        scene
    }
}

#[cfg(test)]
mod tests {
    use tenrail_formats::{Cp, DimensionTree, Ht, Ring, Tt, TtMatrix, Tucker};

    use super::*;
    use crate::scene::{PALETTE, Shape};

    /// Whether every shape is finite, and on the page.
    fn is_on_page(figure: &Figure) -> bool {
        let scene = figure.scene();
        let points = scene.shapes.iter().flat_map(|shape| match shape {
            Shape::Line { points, .. } => points.clone(),
            Shape::Disc { centre: at, .. } | Shape::Text { at, .. } => vec![*at],
        });
        points
            .into_iter()
            .all(|(x, y)| (0.0..=scene.width).contains(&x) && (0.0..=scene.height).contains(&y))
    }

    #[test]
    fn any_numbers_stay_on_the_page() {
        let cases: [&[f64]; 7] = [
            &[],
            &[0.0],
            &[f64::NAN, 1.0, f64::INFINITY],
            &[-f64::MAX, f64::MAX],
            &[5e-324, 0.0],
            &[1e300, 1e300],
            &[1.0, 1.0 + 1e-15],
        ];
        for values in cases {
            let chart = Chart::new("", "x", "y").values("a", values);
            assert!(
                is_on_page(&Figure::new("").chart(chart.clone()).chart(chart.logarithmic())),
                "{values:?}"
            );
        }
    }

    #[test]
    fn every_format_stays_on_the_page_at_any_order() -> tenrail_core::Result<()> {
        for order in [1, 2, 17, 18, 200] {
            let (shape, rng) = (vec![2; order], &mut tenrail_core::Rng::new(1));
            let networks: [AnyNetwork<f64>; 7] = [
                Tt::random(&shape, 2, rng)?.into(),
                Tt::zeros(&shape)?.into(),
                TtMatrix::identity(&shape)?.into(),
                Ring::random(&shape, &[2], rng)?.into(),
                Cp::random(&shape, 2, rng)?.into(),
                Tucker::random(&shape, &vec![1; order], rng)?.into(),
                Ht::random(&DimensionTree::linear(order)?, &shape, 2, rng)?.into(),
            ];
            assert!(
                networks.iter().all(|network| is_on_page(&Figure::new("").network(network))),
                "{order}"
            );
        }
        Ok(())
    }

    #[test]
    fn a_png_has_its_line_where_the_scene_does_and_its_text_in_ink() {
        let figure = Figure::new("Größe").chart(Chart::new("", "", "").values("", &[1.0, 2.0]));
        let mut reader =
            png::Decoder::new(std::io::Cursor::new(figure.to_png().unwrap())).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut bytes).unwrap();
        let pixels = bytes.as_chunks::<3>().0;
        let Some(Shape::Disc { centre: (x, y), .. }) = figure.scene().shapes.pop() else {
            panic!("no dot")
        };
        assert_eq!(pixels[(2.0 * y) as usize * 2000 + (2.0 * x) as usize], PALETTE[0]);
        assert!(
            pixels[..2000 * 2 * HEADING as usize].iter().filter(|&&pixel| pixel == INK).count()
                > 100
        );
    }
}
