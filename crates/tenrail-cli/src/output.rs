//! A file that a command writes: checked before the work, and written whole after it.

use std::path::{Path, PathBuf};

use tenrail::formats::Folded;
use tenrail::io::{Container, Media};
use tenrail::model::Targets;
use tenrail::{Scalar, SparseTensor, TensorView};

use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::interrupt::destination;
use crate::team::Team;

/// Where a result goes. Without a path, writing does nothing.
pub(crate) struct Output<'a> {
    context: &'a Context,
    file: Option<(PathBuf, Container)>,
    media: Option<Media>,
}

impl<'a> Output<'a> {
    /// An output for a network. It fails now if the file could not be written later.
    pub(crate) fn new(context: &'a Context, path: Option<&Path>) -> Result<Self> {
        let check = |path: &Path| {
            context.in_files(|| Ok((path.to_owned(), destination(path)?.container())))
        };
        let path = path.filter(|_| context.team().is_none_or(Team::leads));
        Ok(Self { context, file: path.map(check).transpose()?, media: None })
    }

    /// An output for a plain array, which rules out .tnr.
    pub(crate) fn for_array(context: &'a Context, path: Option<&Path>) -> Result<Self> {
        let output = Self::new(context, path)?;
        if let Some((path, Container::Tnr)) = &output.file {
            let name = path.display();
            return Err(Failure::usage(format!(
                "the result is a plain array, which {name} cannot hold; use .npy"
            )));
        }
        Ok(output)
    }

    /// An output for a model, which only .tnr can hold.
    pub(crate) fn for_record(context: &'a Context, path: Option<&Path>) -> Result<Self> {
        let output = Self::new(context, path)?;
        match &output.file {
            Some((path, container)) if *container != Container::Tnr => {
                Err(Failure::usage(format!("a model needs a .tnr file, not {}", path.display())))
            }
            _ => Ok(output),
        }
    }

    pub(crate) fn record(&self, record: &tenrail::Record) -> Result<()> {
        let Some((path, _)) = &self.file else { return Ok(()) };
        self.context.in_files(|| destination(path)?.write_record(record))
    }

    /// Encodes an image or a sound as the input was.
    pub(crate) fn like(self, media: Option<Media>) -> Self {
        Self { media, ..self }
    }

    /// Whether a network would be written as its expanded array.
    pub(crate) fn is_plain(&self) -> bool {
        self.file.as_ref().is_some_and(|(_, container)| !container.holds_networks())
    }

    /// Writes a network to .tnr or .npz, and its array to any other container.
    pub(crate) fn network<T: Scalar>(&self, network: &Folded<T>) -> Result<()> {
        match &self.file {
            Some(_) if self.is_plain() => self.array(&network.to_dense()?),
            Some((path, _)) => self.context.in_files(|| destination(path)?.write_network(network)),
            None => Ok(()),
        }
    }

    pub(crate) fn targets(&self, targets: &Targets) -> Result<()> {
        let Some((path, _)) = &self.file else { return Ok(()) };
        self.context.in_files(|| destination(path)?.write_targets(targets))
    }

    /// The same, with an array that is expanded within `memory` bytes.
    pub(crate) fn network_within<T: Scalar>(
        &self,
        network: &Folded<T>,
        memory: usize,
    ) -> Result<()> {
        let shape = network.shape();
        if self.is_plain() {
            return self.block(network, (&tenrail::blocks::whole(&shape), &shape), memory);
        }
        self.network(network)
    }

    /// Writes a block of a network's array in the given shape, within `memory` bytes.
    pub(crate) fn block<T: Scalar>(
        &self,
        network: &Folded<T>,
        block: (&[std::ops::Range<usize>], &[usize]),
        memory: usize,
    ) -> Result<()> {
        let Some((path, _)) = &self.file else { return Ok(()) };
        Ok(destination(path)?.media(self.media).write_block(network, block.0, block.1, memory)?)
    }

    pub(crate) fn sparse<T: Scalar>(&self, x: &SparseTensor<T>) -> Result<()> {
        let Some((path, _)) = &self.file else { return Ok(()) };
        self.context.in_files(|| destination(path)?.write_sparse(x))
    }

    pub(crate) fn array<'b, T: Scalar>(&self, array: impl Into<TensorView<'b, T>>) -> Result<()> {
        let Some((path, _)) = &self.file else { return Ok(()) };
        self.context.in_files(|| destination(path)?.media(self.media).write_array(array))
    }
}
