//! Series of points between two axes.

use crate::axis::{Axis, Scale};
use crate::scene::{Anchor, Area, FAINT, GREY, INK, PALETTE, Point, Scene, fitted, text_width};

const SMALL: f64 = 11.0;
/// A line through no more points than this has a dot on each.
const DOTTED: usize = 40;
/// The dots of a cloud, past which only some are drawn.
const CLOUD: usize = 5000;

#[derive(Debug, Clone)]
struct Series {
    name: String,
    points: Vec<Point>,
    joined: bool,
}

/// A panel of named series. A point that is not finite is left out, and breaks its line.
#[derive(Debug, Clone)]
#[must_use]
pub struct Chart {
    title: String,
    axes: [String; 2],
    series: Vec<Series>,
    logarithmic: bool,
    from_zero: bool,
    pub(crate) wide: bool,
}

impl Chart {
    /// An empty chart, with the names of its horizontal and its vertical axis.
    pub fn new(title: impl Into<String>, x: &str, y: &str) -> Self {
        let (title, axes) = (title.into(), [x.into(), y.into()]);
        Self { title, axes, series: Vec::new(), logarithmic: false, from_zero: false, wide: false }
    }

    /// Makes the vertical axis logarithmic, which leaves out what is not positive.
    pub fn logarithmic(self) -> Self {
        Self { logarithmic: true, ..self }
    }

    /// Makes a vertical axis that is not logarithmic reach zero.
    pub fn reaching_zero(self) -> Self {
        Self { from_zero: true, ..self }
    }

    /// Gives it a low row of its own, as suits a signal.
    pub fn wide(self) -> Self {
        Self { wide: true, ..self }
    }

    /// Adds a line. One with an empty name stays out of the legend.
    pub fn line(
        self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        self.with(name.into(), points.into_iter().collect(), true)
    }

    /// Adds a line through values at 1, 2, 3, ….
    pub fn values(self, name: impl Into<String>, values: &[f64]) -> Self {
        self.line(name, (1..).zip(values).map(|(k, &value)| (f64::from(k), value)))
    }

    /// Adds a cloud of dots.
    pub fn dots(
        self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        self.with(name.into(), points.into_iter().collect(), false)
    }

    fn with(mut self, name: String, points: Vec<(f64, f64)>, joined: bool) -> Self {
        self.series.push(Series { name, points, joined });
        self
    }

    /// Draws the legend under the title, and returns its height.
    fn legend(&self, scene: &mut Scene, area: Area) -> f64 {
        let (mut x, mut rows) = (f64::INFINITY, 0.0);
        let named = self
            .series
            .iter()
            .zip(PALETTE.iter().cycle())
            .filter(|(series, _)| !series.name.is_empty());
        for (series, &colour) in named.take(2 * PALETTE.len()) {
            let name = fitted(&series.name, SMALL, area.width - 110.0);
            let width = 24.0 + text_width(&name, SMALL);
            if x + width > area.width {
                (x, rows) = (64.0, rows + 1.0);
            }
            let (left, y) = (area.left + x, area.top + 22.0 + 15.0 * rows);
            scene.disc((left + 4.0, y), 4.0, colour);
            scene.text((left + 12.0, y + 4.0), &name, SMALL, Anchor::Start, INK);
            x += width;
        }
        15.0 * rows
    }

    pub(crate) fn draw(&self, scene: &mut Scene, area: Area) {
        scene.title(area, &self.title);
        let all = || self.series.iter().flat_map(|series| &series.points);
        let logarithmic = self.logarithmic && all().any(|point| point.1 > 0.0);
        let mapped = |&(x, y): &Point| (x, if logarithmic { y.log10() } else { y });
        let is_finite = |(x, y): &Point| x.is_finite() && y.is_finite();
        let shown = || all().map(mapped).filter(is_finite);
        let scale = |part: fn(Point) -> f64| {
            if shown().map(part).all(|v| v.fract() == 0.0) { Scale::Whole } else { Scale::Real }
        };

        let top = area.top + 32.0 + self.legend(scene, area);
        let bottom = area.top + area.height - 42.0;
        let heights =
            shown().map(|point| point.1).chain((self.from_zero && !logarithmic).then_some(0.0));
        let vertical = Axis::new(
            heights,
            if logarithmic { Scale::Logarithms } else { scale(|p| p.1) },
            ((bottom - top) / 42.0).max(4.5),
        );
        let labels =
            vertical.ticks.iter().map(|(_, label)| text_width(label, SMALL)).fold(38.0, f64::max);
        let (left, right) = (area.left + 32.0 + labels, area.left + area.width - 20.0);
        let horizontal =
            Axis::new(shown().map(|point| point.0), scale(|p| p.0), (right - left) / 70.0);
        let across = |x| left + (right - left) * horizontal.fraction(x);
        let up = |y| bottom - (bottom - top) * vertical.fraction(y);

        for (value, label) in &horizontal.ticks {
            scene.line([(across(*value), top), (across(*value), bottom)], 1.0, FAINT);
            scene.text((across(*value), bottom + 15.0), label, SMALL, Anchor::Middle, INK);
        }
        for (value, label) in &vertical.ticks {
            scene.line([(left, up(*value)), (right, up(*value))], 1.0, FAINT);
            scene.text((left - 6.0, up(*value) + 4.0), label, SMALL, Anchor::End, INK);
        }
        scene.line([(left, top), (left, bottom), (right, bottom)], 1.0, GREY);
        scene.text(
            ((left + right) / 2.0, bottom + 32.0),
            &self.axes[0],
            12.0,
            Anchor::Middle,
            GREY,
        );
        scene.text(
            (area.left + 20.0, (top + bottom) / 2.0),
            &self.axes[1],
            12.0,
            Anchor::Upward,
            GREY,
        );

        // The first series matters most, so it is drawn last.
        for (k, series) in self.series.iter().enumerate().rev() {
            let (colour, count) = (PALETTE[k % PALETTE.len()], series.points.len());
            let points: Vec<Point> = series.points.iter().map(mapped).collect();
            for run in points.split(|point| !is_finite(point)) {
                let run: Vec<Point> = run.iter().map(|&(x, y)| (across(x), up(y))).collect();
                if series.joined && run.len() > 1 {
                    scene.line(thinned(&run), if count > 400 { 1.0 } else { 1.6 }, colour);
                }
                if !series.joined || count <= DOTTED || run.len() == 1 {
                    let radius = if count > DOTTED { 1.5 } else { 2.8 };
                    run.iter()
                        .step_by(count.div_ceil(CLOUD).max(1))
                        .for_each(|&dot| scene.disc(dot, radius, colour));
                }
            }
        }
    }
}

/// The same line with at most four points for each half pixel across: its ends and its extremes.
fn thinned(points: &[Point]) -> Vec<Point> {
    let columns = points.chunk_by(|a, b| (2.0 * a.0).floor() == (2.0 * b.0).floor());
    let outline = |column: &[Point]| {
        let by_height = |a: &usize, b: &usize| column[*a].1.total_cmp(&column[*b].1);
        let extremes = [(0..column.len()).min_by(by_height), (0..column.len()).max_by(by_height)];
        let mut kept: Vec<usize> =
            extremes.into_iter().flatten().chain([0, column.len() - 1]).collect();
        kept.sort_unstable();
        kept.dedup();
        kept.into_iter().map(|k| column[k]).collect::<Vec<_>>()
    };
    columns.flat_map(outline).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_lone_spike() {
        let line: Vec<Point> =
            (0..100_000).map(|k| (f64::from(k) / 1000.0, f64::from(k == 54_321))).collect();
        let thin = thinned(&line);
        assert!(thin.len() <= 800 && thin.contains(&(54.321, 1.0)));
    }
}
