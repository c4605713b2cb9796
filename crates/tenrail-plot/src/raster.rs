//! A scene as PNG. A pixel is covered as far as it lies within a shape's edge.

use ab_glyph::{Font, point};

use crate::scene::{Anchor, Colour, FONT, Point, Scene, Shape, advance, text_width};

/// Pixels of the image for each of the scene, so that it stays sharp on dense screens.
const SCALE: f64 = 2.0;

struct Canvas {
    width: usize,
    height: usize,
    pixels: Vec<Colour>,
}

impl Canvas {
    fn blend(&mut self, (x, y): Point, coverage: f64, colour: Colour) {
        let inside =
            (0.0..self.width as f64).contains(&x) && (0.0..self.height as f64).contains(&y);
        if inside && coverage > 0.0 {
            for (old, new) in
                self.pixels[y as usize * self.width + x as usize].iter_mut().zip(colour)
            {
                let step = (f64::from(new) - f64::from(*old)) * coverage.min(1.0);
                *old = (f64::from(*old) + step).round() as u8;
            }
        }
    }

    /// All within `radius` of a segment, which may be a single point.
    fn capsule(&mut self, from: Point, to: Point, radius: f64, colour: Colour) {
        let ([x0, y0, x1, y1], radius) =
            ([from.0, from.1, to.0, to.1].map(|v| v * SCALE), radius * SCALE);
        let (dx, dy) = (x1 - x0, y1 - y0);
        let span = |a: f64, b: f64, size: usize| {
            (a.min(b) - radius - 1.0) as usize..((a.max(b) + radius + 2.0) as usize).min(size)
        };
        for row in span(y0, y1, self.height) {
            for column in span(x0, x1, self.width) {
                let (x, y) = (column as f64 + 0.5, row as f64 + 0.5);
                let along = (((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy).max(1e-9))
                    .clamp(0.0, 1.0);
                let distance =
                    ((x - x0 - along * dx).powi(2) + (y - y0 - along * dy).powi(2)).sqrt();
                self.blend((x, y), radius + 0.5 - distance, colour);
            }
        }
    }

    fn text(&mut self, at: Point, text: &str, size: f64, anchor: Anchor, colour: Colour) {
        let (size, (x, y)) = (size * SCALE, ((at.0 * SCALE).round(), (at.1 * SCALE).round()));
        let share = match anchor {
            Anchor::Start => 0.0,
            Anchor::Middle | Anchor::Upward => 0.5,
            Anchor::End => 1.0,
        };
        let mut pen = -share * text_width(text, size);
        // The font's scale is the height of a line, and ours that of an em.
        let scale = size as f32 * FONT.height_unscaled() / FONT.units_per_em().unwrap_or(1.0);
        for letter in text.chars() {
            let glyph =
                FONT.glyph_id(letter).with_scale_and_position(scale, point(pen as f32, 0.0));
            pen += size * advance(letter);
            let Some(outline) = FONT.outline_glyph(glyph) else { continue };
            let corner = outline.px_bounds().min;
            outline.draw(|i, j, coverage| {
                let (along, down) =
                    (f64::from(corner.x) + f64::from(i), f64::from(corner.y) + f64::from(j));
                let place = if anchor == Anchor::Upward {
                    (x + down, y - along)
                } else {
                    (x + along, y + down)
                };
                self.blend(place, coverage.into(), colour);
            });
        }
    }
}

pub(crate) fn encode(scene: &Scene) -> std::io::Result<Vec<u8>> {
    let (width, height) = ((scene.width * SCALE) as usize, (scene.height * SCALE) as usize);
    let mut canvas = Canvas { width, height, pixels: vec![[255; 3]; width * height] };
    for shape in &scene.shapes {
        match *shape {
            Shape::Line { ref points, width, colour } => {
                points
                    .windows(2)
                    .for_each(|ends| canvas.capsule(ends[0], ends[1], width / 2.0, colour));
            }
            Shape::Disc { centre, radius, colour } => {
                canvas.capsule(centre, centre, radius, colour)
            }
            Shape::Text { at, ref text, size, anchor, colour } => {
                canvas.text(at, text, size, anchor, colour)
            }
        }
    }
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(canvas.pixels.as_flattened())?;
    writer.finish()?;
    Ok(bytes)
}
