//! A folder of images as one array, whose first mode runs over the files.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use tenrail_core::Scalar;

use crate::array::Array;
use crate::container::Container;
use crate::error::{Cause, unsupported};
use crate::media::{image, stack};
use crate::named::{list, shown};

fn name(path: &Path) -> String {
    shown(&path.file_name().unwrap_or_default().to_string_lossy())
}

/// The order in which people count: `img2` comes before `img10`, whatever the case.
fn natural(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let key = |run: &[u8]| {
        if !run[0].is_ascii_digit() {
            return (usize::MAX, run.to_vec());
        }
        let digits: Vec<u8> = run.iter().copied().skip_while(|&digit| digit == b'0').collect();
        (digits.len(), digits)
    };
    runs.map(key).collect()
}

/// The images, in order. A file that is named as one counts, so that a damaged one is an error.
pub(crate) fn images(folder: &Path, notes: &mut Vec<String>) -> Result<Vec<PathBuf>, Cause> {
    let (mut images, mut others) = (Vec::new(), Vec::new());
    for entry in folder.read_dir()? {
        let path = entry?.path();
        if name(&path).starts_with('.')
            || ["Thumbs.db", "desktop.ini"].contains(&name(&path).as_str())
        {
            continue;
        }
        let mut start = Vec::new();
        if path.is_file() {
            File::open(&path)?.take(16).read_to_end(&mut start)?;
        }
        let mut kinds = [crate::recognize::container_of(&start), Container::of_name(&path)]
            .into_iter()
            .flatten();
        let is_image = path.is_file() && kinds.any(Container::is_image);
        if is_image { &mut images } else { &mut others }.push(path);
    }
    if images.is_empty() {
        return Err(unsupported("it is a folder with no PNG, JPEG or TIFF images in it"));
    }
    images.sort_by_cached_key(|path| (natural(path), path.clone()));
    others.sort();
    if !others.is_empty() {
        notes.push(format!(
            "what is no image is left out: {}",
            list(others.iter().map(|path| name(path)))
        ));
    }
    Ok(images)
}

pub(crate) fn read<T: Scalar>(images: &[PathBuf]) -> Result<Array<T>, Cause> {
    let read = |k: usize| {
        let file = File::open(&images[k])?;
        crate::recognize::container_of(&crate::bytes::start(&file)?)?;
        image::read(&file)
    };
    stack::of(images.len(), read, |k| name(&images[k]))
}
