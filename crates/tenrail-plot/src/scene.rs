//! The few shapes that everything is drawn with, in pixels from the top left.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef};

pub(crate) type Point = (f64, f64);
pub(crate) type Colour = [u8; 3];

pub(crate) const INK: Colour = [34, 34, 34];
pub(crate) const GREY: Colour = [110, 110, 110];
pub(crate) const FAINT: Colour = [228, 228, 228];
/// Okabe and Ito's colours, which the colour-blind can tell apart, with a grey for their yellow.
pub(crate) const PALETTE: [Colour; 8] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [0, 0, 0],
    [150, 150, 150],
];

pub(crate) static FONT: LazyLock<FontRef<'static>> = LazyLock::new(|| {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is valid")
});

/// The width of a letter, in ems.
pub(crate) fn advance(letter: char) -> f64 {
    f64::from(FONT.h_advance_unscaled(FONT.glyph_id(letter)) / FONT.units_per_em().unwrap_or(1.0))
}

pub(crate) fn text_width(text: &str, size: f64) -> f64 {
    size * text.chars().map(advance).sum::<f64>()
}

/// The text, cut to fit `width`.
pub(crate) fn fitted(text: &str, size: f64, width: f64) -> String {
    if text_width(text, size) <= width {
        return text.into();
    }
    let mut used = size;
    let fits = |letter: &char| {
        used += size * advance(*letter);
        used <= width
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

/// Which part of a text lies at its point. `Upward` text is centred, and reads from below.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
    Upward,
}

#[derive(Debug, Clone)]
pub(crate) enum Shape {
    Line {
        points: Vec<Point>,
        width: f64,
        colour: Colour,
    },
    Disc {
        centre: Point,
        radius: f64,
        colour: Colour,
    },
    /// `at` lies on the baseline.
    Text {
        at: Point,
        text: String,
        size: f64,
        anchor: Anchor,
        colour: Colour,
    },
}

/// A part of the picture.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Area {
    pub(crate) left: f64,
    pub(crate) top: f64,
    pub(crate) width: f64,
    pub(crate) height: f64,
}

/// Shapes on white, in the order of their drawing.
#[derive(Debug, Default)]
pub(crate) struct Scene {
    pub(crate) width: f64,
    pub(crate) height: f64,
    pub(crate) shapes: Vec<Shape>,
}

impl Scene {
    pub(crate) fn line(&mut self, points: impl Into<Vec<Point>>, width: f64, colour: Colour) {
        self.shapes.push(Shape::Line { points: points.into(), width, colour });
    }

    pub(crate) fn disc(&mut self, centre: Point, radius: f64, colour: Colour) {
        self.shapes.push(Shape::Disc { centre, radius, colour });
    }

    pub(crate) fn text(
        &mut self,
        at: Point,
        text: &str,
        size: f64,
        anchor: Anchor,
        colour: Colour,
    ) {
        // XML cannot hold these, even escaped.
        let printable = |c: char| {
            if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { '\u{fffd}' } else { c }
        };
        if !text.is_empty() {
            self.shapes.push(Shape::Text {
                at,
                text: text.chars().map(printable).collect(),
                size,
                anchor,
                colour,
            });
        }
    }

    /// The title of the panel in `area`.
    pub(crate) fn title(&mut self, area: Area, title: &str) {
        let at = (area.left + area.width / 2.0, area.top + 20.0);
        self.text(at, &fitted(title, 14.0, area.width - 16.0), 14.0, Anchor::Middle, INK);
    }
}
