//! Files of arrays and tensor networks.
//!
//! | container | holds |
//! |---|---|
//! | `.npy` | an array of any numeric type and byte order, in C or Fortran order; mapped into memory |
//! | `.npz` | a network as NumPy arrays, or one array |
//! | `.tnr` | a network, bit for bit, with a version and a checksum |
//! | `.tns` | a sparse array, as FROSTT text |
//! | PNG, JPEG, TIFF | an image, `(rows, columns)` or `(rows, columns, channels)` |
//! | WAV | sound, `(samples)` or `(channels, samples)` |
//!
//! A [`Source`] recognizes a file by its content, or by the name `.tns`. A [`Destination`] chooses the container by the
//! extension, and makes the file appear whole or not at all.
//!
//! ```
//! use tenrail_formats::{Folded, Tt};
//! use tenrail_io::{Destination, Source};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("ones.tnr");
//! let network = Folded::from(Tt::<f64>::ones(&[10; 100])?);
//! Destination::new(&path)?.write_network(&network)?;
//! assert_eq!(Source::open(&path)?.read_network::<f64>()?, network);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod array;
mod container;
mod destination;
mod error;
mod media;
mod npy;
mod npz;
mod safetensors;
mod shrunk;
mod source;
mod tnr;
mod tns;

pub use array::Array;
pub use container::Container;
pub use destination::Destination;
pub use error::{Cause, Error, Result};
pub use media::Media;
pub use safetensors::{Float, Weight, Weights};
pub use shrunk::ShrunkLayer;
pub use source::{Content, Source};
pub use tnr::stored::{record_from_bytes, record_to_bytes};
