//! Charts, and diagrams of tensor networks, as SVG and PNG.
//!
//! A [`Figure`] lays out its panels as plain shapes, which either format then draws. PNG uses a
//! built-in font, DejaVu Sans, so nothing is needed of the system. In SVG, text stays text.
//!
//! ```
//! use tenrail_formats::Tt;
//! use tenrail_plot::{Chart, Figure};
//!
//! let figure = Figure::new("a < b")
//!     .network(&Tt::<f64>::ones(&[4, 5, 6])?.into())
//!     .chart(Chart::new("Decay", "step", "error").logarithmic().values("", &[1.0, 0.1, 0.001]));
//! assert!(figure.to_svg().contains(">a &lt; b</text>"));
//! # Ok::<(), tenrail_core::Error>(())
//! ```

mod axis;
mod chart;
mod diagram;
mod figure;
mod network;
mod raster;
mod scene;
mod svg;

pub use chart::Chart;
pub use figure::Figure;
