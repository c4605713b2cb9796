//! Compressing a file that is read in blocks, by one process or by several.

use tenrail::blocks::Team;
use tenrail::decomp::Blocked;
use tenrail::io::Source;
use tenrail::shape;

use super::compress::Compress;
use crate::data::{Data, erased};
use crate::error::Result;
use crate::options::{Options, Outcome, pick, set};

/// In memory, a decomposition takes up to about this many times the array's size.
const IN_MEMORY: f64 = 3.0;

request! {
    /// The memory that a process may take.
    pub struct Memory {
        /// The bytes to stay within. By default they are a share of what is available.
        limit: Option<usize>,
        /// The processes that share this machine.
        sharers: usize = 1,
    }
}

impl Memory {
    /// The budget of this process.
    pub fn bytes(&self) -> usize {
        let available = tenrail::linalg::memory::available().map_or(usize::MAX, |n| n as usize);
        self.limit.unwrap_or(available / self.sharers.max(1))
    }
}

impl Compress {
    /// The network of a file that is too large for `memory`, or that a `team` shares, and this
    /// process's passes over it. `None` means that the file is to be read, and given to `run`.
    pub fn stream(
        &self,
        source: &Source,
        (memory, team): (&Memory, Option<&dyn Team>),
        options: &Options,
    ) -> Result<Option<Outcome<(Data, f64)>>> {
        if self.format.is_empty() {
            return Ok(None);
        }
        let (file, dtype) = (source.streamed()?, options.dtype([]).promote(source.dtype()));
        let width = with_dtype!(dtype, T => size_of::<T>()) as f64;
        let bytes = match &file {
            Some(file) => shape::saturating_len(file.shape()) as f64 * width,
            None => source.path().metadata().map_or(0.0, |file| file.len() as f64),
        };
        let (is_shared, budget) = (team.is_some_and(|team| team.count() > 1), memory.bytes());
        if !is_shared && IN_MEMORY * bytes <= budget as f64 {
            return Ok(None);
        }
        let goal = options.goal(self.default_tol, dtype);
        let format = pick("format", &self.format, Self::FORMATS)?;
        let method = format.map(|format| self.method(format, false, &goal.options)).transpose()?;
        let method = method.filter(|method| method.takes_blocks() && options.start.is_none());
        let Some((file, method)) = file.zip(method) else {
            require!(
                !is_shared && memory.limit.is_none(),
                Operand,
                "{}, only a .npy file can be compressed: to tt, qtt, tt-matrix or tucker by a \
                 direct method, or to cp, and without `start`",
                if is_shared { "across processes" } else { "within this `memory`" }
            );
            return Ok(None);
        };
        let fit = with_dtype!(dtype, T => {
            let blocked = set(Blocked::<T>::new(&file).memory(budget), team, Blocked::team);
            erased(method.decompose_blocked(&blocked)?).map(|x| (x, blocked.traffic().passes))
        });
        Ok(Some(goal.approximation(fit)))
    }
}
