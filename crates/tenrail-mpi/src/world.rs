//! MPI as a link.

use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};
use tenrail_core::{Error, Result};

use crate::processes::{Link, Processes};

/// MPI counts in 32 bits, so a longer message goes in parts, of which the last is shorter than this.
const PART: usize = 1 << 30;

/// The processes that `mpirun` started, on a communicator of their own.
pub struct Mpi {
    communicator: SimpleCommunicator,
    neighbours: usize,
    /// Dropped last, which finalizes MPI.
    _universe: Option<Universe>,
}

impl Mpi {
    /// Joins all processes. MPI is initialized unless the program has done so, and is then finalized
    /// when the team is dropped.
    pub fn initialize() -> Result<Processes<Self>> {
        if mpi::environment::is_finalized() {
            return Err(Error::invalid("MPI", "it has been finalized, and cannot start again"));
        }
        let started = mpi::initialize_with_threading(mpi::Threading::Funneled);
        let communicator = SimpleCommunicator::world().duplicate();
        let neighbours = communicator.split_shared(communicator.rank()).size() as usize;
        Ok(Processes::new(Self { communicator, neighbours, _universe: started.map(|pair| pair.0) }))
    }

    /// The processes that share this machine's memory and cores, this one included.
    pub fn neighbours(&self) -> usize {
        self.neighbours
    }
}

impl Link for Mpi {
    fn index(&self) -> usize {
        self.communicator.rank() as usize
    }

    fn count(&self) -> usize {
        self.communicator.size() as usize
    }

    fn send(&self, to: usize, bytes: &[u8]) {
        let process = self.communicator.process_at_rank(to as i32);
        (0..=bytes.len())
            .step_by(PART)
            .for_each(|start| process.send(&bytes[start..bytes.len().min(start + PART)]));
    }

    fn receive(&self, from: usize) -> Vec<u8> {
        let process = self.communicator.process_at_rank(from as i32);
        let mut bytes = process.receive_vec::<u8>().0;
        let mut last = bytes.len();
        while last == PART {
            let part = process.receive_vec::<u8>().0;
            last = part.len();
            bytes.extend(part);
        }
        bytes
    }
}

impl std::fmt::Debug for Mpi {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Mpi").field("index", &self.index()).field("count", &self.count()).finish()
    }
}
