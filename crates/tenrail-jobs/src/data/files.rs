//! Data from files, into files, and into figures.

use std::ops::Range;

use tenrail::Dtype;
use tenrail::io::{self, Content, Destination, Source};
use tenrail::plot::Figure;

use super::{Data, Held};
use crate::error::Result;

impl Data {
    /// Whatever the file holds, in its own element type.
    pub fn read(source: Source) -> Result<Self> {
        with_dtype!(source.dtype(), T => Ok(match source.read::<T>()? {
            Content::Network(x) => Self::from_network(x),
            Content::Sparse(x) => Self::new(Held::Sparse(x)),
            content => {
                let array = content.into_array()?;
                Self { media: array.media(), ..Self::new(Held::File(array)) }
            }
        }))
    }

    /// Writes it, expanded if the container holds only arrays.
    pub fn write(&self, destination: Destination) -> Result<()> {
        let destination = destination.media(self.media);
        each!(self, x: T => Ok(match x {
            Held::Network(x) => destination.write_network(x),
            Held::Sparse(x) => destination.write_sparse(x),
            dense => destination.write_array(dense.view()?),
        }?))
    }

    /// Writes a block of a network's array in a `shape` of as many entries, within `memory` bytes.
    pub fn write_block(
        &self,
        destination: Destination,
        (block, shape): (&[Range<usize>], &[usize]),
        memory: usize,
    ) -> Result<()> {
        each!(self, x: T => Ok(destination.write_block(x.network()?, block, shape, memory)?))
    }

    /// A network as the bytes of a .tnr file.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        each!(self, x: T => Ok(io::network_to_bytes(x.network()?).map_err(damaged)?))
    }

    /// The way back.
    pub fn from_bytes(bytes: &[u8], dtype: Dtype) -> Result<Self> {
        with_dtype!(dtype, T => {
            Ok(Self::from_network(io::network_from_bytes::<T>(bytes).map_err(damaged)?))
        })
    }

    /// The figure with a network's diagram and spectra, or with a matrix's rows as sources.
    pub fn plot(&self, figure: Figure) -> Figure {
        each!(self, x: T => match (x.network(), x.matrix()) {
            (Ok(x), _) => figure.network(x.network()),
            (_, Ok(sources)) => figure.signals("Source", sources),
            _ => figure,
        })
    }
}

fn damaged(cause: impl ToString) -> tenrail::Error {
    tenrail::Error::invalid("stored network", cause.to_string())
}
