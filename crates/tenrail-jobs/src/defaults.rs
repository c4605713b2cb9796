//! What a job takes where its request says nothing. An algorithm's own settings keep their defaults.

/// The relative error of a compression.
pub const COMPRESS_TOL: f64 = 0.01;
/// The relative error of a step that should lose nothing but rounding noise.
pub const LOSSLESS_TOL: f64 = 1e-12;
/// The residual of a solver, and the error of cross approximation.
pub const SOLVER_TOL: f64 = 1e-8;
/// The error that the ranks adapt to during an evolution.
pub const EVOLVE_TOL: f64 = 1e-6;
/// The least of these tolerances in single precision, which cannot resolve the others.
pub const SINGLE_TOL: f64 = 1e-5;
/// The relative error of each shrunk weight.
pub const SHRINK_TOL: f64 = 0.1;
/// The entries beyond which a sparse array seldom comes near a tolerance at a rank that fits in memory.
pub const LARGE_SPARSE: usize = 1 << 24;
/// The rank that such an array gets instead.
pub const LARGE_SPARSE_RANK: usize = 16;
/// The most modes that are completed by CP. Beyond them its iteration seldom finds its way.
pub const CP_MODES: usize = 4;
/// The format of a compression.
pub const FORMAT: &str = "tt";
/// The seed of every random choice.
pub const SEED: u64 = 0;
/// The number of eigenpairs, triplets or directions.
pub const COUNT: usize = 1;
/// The weight of a squared norm.
pub const RIDGE: f64 = 0.0;
/// The folds of a cross-validation.
pub const FOLDS: usize = 5;
/// The candidates that the search for a train's largest entry keeps.
pub const BEAM: usize = 64;
/// What lies beyond a Laplacian's grid.
pub const BOUNDARY: &str = "dirichlet";
/// The couplings of a spin chain along x, y and z: Heisenberg's.
pub const COUPLINGS: [f64; 3] = [1.0; 3];
/// Its fields along x and z.
pub const FIELDS: [f64; 2] = [0.0; 2];
/// The rank of a random train.
pub const RANDOM_RANK: usize = 1;
