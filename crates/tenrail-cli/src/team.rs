//! The processes that `mpirun` started, for a build with the feature `mpi`.

use tenrail::blocks;

use crate::failure::Result;

/// Whether a launcher started this process as part of an MPI job, and the user has not opted out.
fn is_launched() -> bool {
    let is_set = |name: &&str| std::env::var_os(name).is_some();
    ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK"].iter().any(is_set)
        && std::env::var_os("TENRAIL_MPI").is_none_or(|value| value != "0")
}

#[cfg(feature = "mpi")]
pub(crate) struct Team(tenrail::mpi::Processes<tenrail::mpi::Mpi>);

#[cfg(feature = "mpi")]
impl Team {
    pub(crate) fn join() -> Result<Option<Self>> {
        Ok(is_launched().then(tenrail::mpi::Mpi::initialize).transpose()?.map(Self))
    }

    pub(crate) fn get(&self) -> &dyn blocks::Team {
        &self.0
    }

    /// The processes on this machine.
    pub(crate) fn neighbours(&self) -> usize {
        self.0.link().neighbours()
    }

    /// The outcome that all processes agree on.
    pub(crate) fn conclude<V>(&self, outcome: Result<V>) -> Result<V> {
        let status = outcome.as_ref().err().map(crate::failure::Failure::status);
        self.0.conclude(outcome).map_err(|error| match status {
            Some(2) => crate::failure::Failure::usage(error.to_string()),
            _ => error.into(),
        })
    }

    /// The rounds of messages so far, and the bytes that this process has sent.
    pub(crate) fn traffic(&self) -> (u64, f64) {
        (self.0.rounds(), self.0.bytes_sent() as f64)
    }
}

#[cfg(not(feature = "mpi"))]
pub(crate) enum Team {}

#[cfg(not(feature = "mpi"))]
impl Team {
    pub(crate) fn join() -> Result<Option<Self>> {
        // A job of one process has nothing to share. The launcher's own count comes first.
        let counts = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS", "SLURM_NTASKS"];
        if is_launched()
            && counts.iter().find_map(std::env::var_os).is_none_or(|count| count != "1")
        {
            return Err(crate::failure::Failure::failed(
                "this tenrail is built without MPI: install it with --features mpi, or set \
                 TENRAIL_MPI=0 to let each process work alone",
            ));
        }
        Ok(None)
    }

    pub(crate) fn get(&self) -> &dyn blocks::Team {
        match *self {}
    }

    pub(crate) fn neighbours(&self) -> usize {
        match *self {}
    }

    pub(crate) fn conclude<V>(&self, _: Result<V>) -> Result<V> {
        match *self {}
    }

    pub(crate) fn traffic(&self) -> (u64, f64) {
        match *self {}
    }
}

impl Team {
    /// Whether this process prints and writes.
    pub(crate) fn leads(&self) -> bool {
        self.get().index() == 0
    }

    /// The threads that keep the machine busy once, within the cores that this process is bound to.
    /// All take the same number, so that their sums agree.
    pub(crate) fn threads(&self, asked: Option<usize>) -> Result<usize> {
        let bound = std::thread::available_parallelism().map_or(1, usize::from);
        let listed = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let cores = listed.lines().filter(|line| line.starts_with("processor")).count().max(bound);
        let own = asked.unwrap_or((cores / self.neighbours()).clamp(1, bound));
        Ok(self.combine(own as f64, f64::min)? as usize)
    }

    /// What `join` makes of a number from each process. All must call it.
    pub(crate) fn combine(&self, own: f64, join: fn(f64, f64) -> f64) -> Result<f64> {
        let join = |all: &mut Vec<f64>, other: &[f64]| {
            all[0] = join(all[0], other[0]);
            Ok(())
        };
        Ok(self.get().reduce(0, vec![own], &join)?[0])
    }
}
