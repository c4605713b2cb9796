//! Telling the kind of a file from its first bytes.

use crate::container::{Container, WORKBOOK};
use crate::error::{Cause, corrupt, unsupported};
use crate::{hdf5, mat, mtx, npy, text, tnr};

/// The container of a file that starts with these bytes.
pub(crate) fn container_of(start: &[u8]) -> Result<Container, Cause> {
    Ok(match start {
        [] => return Err(corrupt("it is empty")),
        _ if crate::weights::safetensors::is_start(start) => Container::Safetensors,
        _ if start.starts_with(npy::MAGIC) => Container::Npy,
        _ if start.starts_with(tnr::MAGIC) => Container::Tnr,
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Container::Npz,
        [0x89, b'P', b'N', b'G', ..] => Container::Png,
        [0xff, 0xd8, 0xff, ..] => Container::Jpeg,
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Container::Tiff,
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'A', b'V', b'E', ..] => Container::Wav,
        _ if mat::version(start).is_some() => Container::Mat,
        _ if hdf5::is_start(start) => Container::Hdf5,
        [0x80, 2..=5, ..] => return Err(unsupported("it is a pickle, which is never loaded")),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => return Err(unsupported(WORKBOOK)),
        _ if mtx::is_start(start) => Container::MatrixMarket,
        _ if start.starts_with(b"MATLAB ") && start.len() < 128 => {
            return Err(corrupt("it ends too early"));
        }
        _ if text::is_text(start) => Container::Csv,
        _ => {
            return Err(unsupported(
                "it is not a .npy, .npz, .tnr, .mat, HDF5, safetensors, PNG, JPEG, TIFF or WAV file, nor text",
            ));
        }
    })
}
