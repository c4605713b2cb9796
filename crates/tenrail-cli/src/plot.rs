//! The file of `--plot`. A [`Summary`](crate::summary::Summary) gathers what goes in it.

use std::path::{Path, PathBuf};

use tenrail::plot::Figure;

use crate::ending::destination;
use crate::failure::{Failure, Result};

pub(crate) struct Plot {
    path: PathBuf,
    is_png: bool,
}

impl Plot {
    pub(crate) fn new(path: &Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        if extension != "svg" && extension != "png" {
            return Err(Failure::usage(format!(
                "--plot needs a .svg or .png file, not {}",
                path.display()
            )));
        }
        Ok(Self { path: path.to_owned(), is_png: extension == "png" })
    }

    pub(crate) fn write(&self, figure: &Figure) -> Result<()> {
        let bytes = if self.is_png { figure.to_png()? } else { figure.to_svg().into_bytes() };
        Ok(destination(&self.path)?.write_bytes(&bytes)?)
    }
}
