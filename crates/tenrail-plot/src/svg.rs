//! A scene as SVG.

use crate::scene::{Anchor, Colour, Scene, Shape};

fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn element(shape: &Shape) -> String {
    match shape {
        Shape::Line { points, width, colour } => {
            let points: Vec<String> =
                points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
            format!(
                r#"<polyline points="{}" fill="none" stroke="{}" stroke-width="{width}"/>"#,
                points.join(" "),
                hex(*colour)
            )
        }
        Shape::Disc { centre: (x, y), radius, colour } => {
            format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.1}" fill="{}"/>"#, hex(*colour))
        }
        Shape::Text { at: (x, y), text, size, anchor, colour } => {
            let place = match anchor {
                Anchor::Start => String::new(),
                Anchor::Middle => r#" text-anchor="middle""#.into(),
                Anchor::End => r#" text-anchor="end""#.into(),
                Anchor::Upward => {
                    format!(r#" text-anchor="middle" transform="rotate(-90 {x:.1} {y:.1})""#)
                }
            };
            let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
            format!(
                r#"<text x="{x:.1}" y="{y:.1}" font-size="{size}" fill="{}"{place}>{text}</text>"#,
                hex(*colour)
            )
        }
    }
}

pub(crate) fn encode(scene: &Scene) -> String {
    let Scene { width, height, shapes } = scene;
    let elements: Vec<String> = shapes.iter().map(element).collect();
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" font-family=\"DejaVu Sans, Verdana, sans-serif\" \
         stroke-linecap=\"round\" stroke-linejoin=\"round\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#ffffff\"/>\n{}\n</svg>\n",
        elements.join("\n")
    )
}
