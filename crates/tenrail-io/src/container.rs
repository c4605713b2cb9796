//! The kinds of file, and how each is recognized.

use std::path::Path;

use crate::error::{Cause, corrupt, unsupported};
use crate::{npy, tnr};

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
}

impl Container {
    /// Whether a network is written to it as a network, and not expanded.
    pub fn holds_networks(self) -> bool {
        matches!(self, Self::Npz | Self::Tnr)
    }

    /// The container of a file that starts with these bytes.
    pub(crate) fn of_content(start: &[u8]) -> Result<Self, Cause> {
        Ok(match start {
            [] => return Err(corrupt("it is empty")),
            _ if start.starts_with(npy::MAGIC) => Self::Npy,
            _ if start.starts_with(tnr::MAGIC) => Self::Tnr,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Npz,
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [0xff, 0xd8, 0xff, ..] => Self::Jpeg,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'A', b'V', b'E', ..] => Self::Wav,
            [0x1f, 0x8b, ..] => return Err(unsupported("it is compressed: gunzip it first")),
            _ => {
                return Err(unsupported(
                    "it is not a .npy, .npz, .tnr, .tns, PNG, JPEG, TIFF or WAV file",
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
            "csv" | "tsv" | "txt" | "json" | "mat" | "h5" | "hdf5" | "mtx" => {
                return Err(unsupported(format!("tenrail writes no .{extension} files; use .npy")));
            }
            _ => Self::Npy,
        })
    }
}
