//! The kinds of file, and how each is recognized.

use std::path::Path;

use crate::error::{Cause, corrupt, unsupported};
use crate::{hdf5, mat, mtx, npy, text, tnr};

pub(crate) const WORKBOOK: &str = "it is a workbook: save its sheet as CSV";

/// A kind of file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Container {
    /// NumPy's single array.
    Npy,
    /// NumPy's archive of arrays.
    Npz,
    /// Named tensors, as models' weights are kept.
    Safetensors,
    /// tenrail's own.
    Tnr,
    /// FROSTT's text for a sparse array.
    Tns,
    /// A PNG image.
    Png,
    /// A JPEG image.
    Jpeg,
    /// A TIFF image.
    Tiff,
    /// WAV sound.
    Wav,
    /// MATLAB's file of variables.
    Mat,
    /// HDF5.
    Hdf5,
    /// Matrix Market's text.
    MatrixMarket,
    /// A table of text. It is read with any delimiter, and written with commas.
    Csv,
    /// A table of text that is written with tabs.
    Tsv,
    /// A folder of images.
    Images,
}

impl Container {
    /// Whether a network is written to it as a network, and not expanded.
    pub fn holds_networks(self) -> bool {
        matches!(self, Self::Npz | Self::Tnr)
    }

    pub(crate) fn is_image(self) -> bool {
        matches!(self, Self::Png | Self::Jpeg | Self::Tiff)
    }

    /// The container of a file that starts with these bytes.
    pub(crate) fn of_content(start: &[u8]) -> Result<Self, Cause> {
        Ok(match start {
            [] => return Err(corrupt("it is empty")),
            _ if crate::weights::safetensors::is_start(start) => Self::Safetensors,
            _ if start.starts_with(npy::MAGIC) => Self::Npy,
            _ if start.starts_with(tnr::MAGIC) => Self::Tnr,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Npz,
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [0xff, 0xd8, 0xff, ..] => Self::Jpeg,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'A', b'V', b'E', ..] => Self::Wav,
            _ if mat::version(start).is_some() => Self::Mat,
            _ if hdf5::is_start(start) => Self::Hdf5,
            [0x80, 2..=5, ..] => return Err(unsupported("it is a pickle, which is never loaded")),
            [0xd0, 0xcf, 0x11, 0xe0, ..] => return Err(unsupported(WORKBOOK)),
            _ if mtx::is_start(start) => Self::MatrixMarket,
            _ if start.starts_with(b"MATLAB ") && start.len() < 128 => {
                return Err(corrupt("it ends too early"));
            }
            _ if text::is_text(start) => Self::Csv,
            _ => {
                return Err(unsupported(
                    "it is not a .npy, .npz, .tnr, .mat, HDF5, safetensors, PNG, JPEG, TIFF or WAV file, nor text",
                ));
            }
        })
    }

    /// The container to write under this name. An extension that means nothing gets a .npy array.
    pub(crate) fn of_name(path: &Path) -> Result<Self, Cause> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        Ok(match extension.as_str() {
            "npz" => Self::Npz,
            "safetensors" => Self::Safetensors,
            "tnr" => Self::Tnr,
            "tns" => Self::Tns,
            "png" => Self::Png,
            "jpg" | "jpeg" => Self::Jpeg,
            "tif" | "tiff" => Self::Tiff,
            "wav" => Self::Wav,
            "mat" => Self::Mat,
            "mtx" => Self::MatrixMarket,
            "csv" => Self::Csv,
            "tsv" | "txt" => Self::Tsv,
            "json" | "h5" | "hdf5" | "gz" | "xls" | "xlsx" => {
                return Err(unsupported(format!("tenrail writes no .{extension} files; use .npy")));
            }
            _ => Self::Npy,
        })
    }
}
