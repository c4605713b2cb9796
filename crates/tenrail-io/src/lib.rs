//! Files of arrays and tensor networks.
//!
//! | container | holds |
//! |---|---|
//! | `.npy` | an array of any numeric type and byte order, in C or Fortran order; mapped into memory |
//! | `.npz` | a network as NumPy arrays, or plain or sparse arrays |
//! | `.tnr` | a network, bit for bit, with a version and a checksum |
//! | `.tns` | a sparse array, as FROSTT text |
//! | `.mat`, HDF5, safetensors | named arrays; MATLAB's from version 5 to 7.3, dense or sparse |
//! | `.mtx` | a dense or sparse matrix, as Matrix Market text |
//! | CSV, TSV, text | a table of numbers or labels, in any encoding and with any delimiter |
//! | a folder | its images, as a stack |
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
mod bytes;
mod compressed_columns;
mod container;
mod content;
mod destination;
mod error;
mod gzip;
mod hdf5;
pub mod limits;
mod mat;
mod media;
mod mtx;
mod named;
mod npy;
mod npz;
mod parts;
mod place;
mod recognize;
mod source;
mod table;
mod text;
mod tnr;
mod tns;
mod weights;

pub use array::{Array, Media};
pub use container::Container;
pub use content::Content;
pub use destination::Destination;
pub use error::{Cause, Error, Result};
pub use source::{Source, Streamed};
pub use tnr::stored::{record_from_bytes, record_to_bytes};
pub use tnr::{network_from_bytes, network_to_bytes};
pub use weights::{Float, ShrunkLayer, Weight, Weights};
