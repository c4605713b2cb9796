//! The kinds of file, and the extensions that name them.

use std::path::Path;

use crate::error::{Cause, unsupported};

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
