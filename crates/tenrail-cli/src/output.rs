//! A file that a command writes: checked before the work, and written whole after it.

use std::path::{Path, PathBuf};

use tenrail::io::{Container, Destination};
use tenrail_jobs::{Data, Error};

use crate::context::Context;
use crate::ending::destination;
use crate::failure::{Failure, Result};
use crate::summary::Summary;
use crate::team::Team;

/// Where a result goes. Without a path, writing does nothing.
pub(crate) struct Output<'a> {
    context: &'a Context,
    file: Option<(PathBuf, Container)>,
}

impl<'a> Output<'a> {
    /// An output for a network. It fails now if the file could not be written later.
    pub(crate) fn new(context: &'a Context, path: Option<&Path>) -> Result<Self> {
        let check = |path: &Path| context.claim(path).map(|kind| (path.to_owned(), kind));
        let path = path.filter(|_| context.team().is_none_or(Team::leads));
        Ok(Self { context, file: path.map(check).transpose()? })
    }

    /// An output for a plain array, which rules out .tnr.
    pub(crate) fn for_array(context: &'a Context, path: Option<&Path>) -> Result<Self> {
        Self::new(context, path)?.only(|kind| kind != Container::Tnr, "a plain array; use .npy")
    }

    /// The same output, if its container `holds` what the result is.
    pub(crate) fn only(self, holds: fn(Container) -> bool, what: &str) -> Result<Self> {
        match self.file.as_ref().filter(|file| !holds(file.1)) {
            Some((path, _)) => {
                Err(Failure::usage(format!("{} cannot hold {what}", path.display())))
            }
            None => Ok(self),
        }
    }

    /// Whether there is a file, and a network would stay one in it.
    pub(crate) fn holds_networks(&self) -> bool {
        self.file.as_ref().is_some_and(|(_, container)| container.holds_networks())
    }

    /// The file, once it is time to write it.
    pub(crate) fn destination(&self) -> Result<Option<Destination>> {
        self.context.check_inputs()?;
        Ok(self.file.as_ref().map(|(path, _)| destination(path)).transpose()?)
    }

    /// Writes the file, with the clock stopped.
    pub(crate) fn with<E: Into<Error>>(
        &self,
        write: impl FnOnce(Destination) -> std::result::Result<(), E>,
    ) -> Result<()> {
        self.destination()?.map_or(Ok(()), |file| self.context.in_files(|| write(file)))
    }

    /// Writes a network to .tnr or .npz, and its array to any other container. Then describes it.
    pub(crate) fn write(&self, data: &Data) -> Result<Summary> {
        self.with(|file| data.write(file))?;
        Ok(Summary::new(self.context).data(data))
    }
}
