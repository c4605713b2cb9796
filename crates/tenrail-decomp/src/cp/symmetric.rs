//! Symmetric and conjugate-symmetric CP: a tensor coupled with itself.

use tenrail_core::{Control, Fit, Result, Scalar};
use tenrail_formats::Cp;

use super::{CoupledCp, CoupledTensor, CpOperand};

/// The model `Σ_r w_r a_r ⊗ … ⊗ a_r`, with `conj(a_r)` in the conjugated modes: the form of a cumulant.
///
/// The vectors have unit norm. The weights carry a sign or a phase, and fall in modulus; they are
/// real if conjugation only swaps the tensor's modes. The tensor need not be exactly symmetric. For
/// symmetry in some modes only, use [`CoupledCp`] with a repeated label.
///
/// ```
/// use tenrail_core::{Complex64, Matrix, Rng, Scalar};
/// use tenrail_decomp::SymmetricCp;
/// use tenrail_formats::{Cp, Network};
///
/// let a = Matrix::<Complex64>::random(4, 5, &mut Rng::new(1))?;
/// let x = Cp::from_factors(vec![a.clone(), a.map(Scalar::conj), a.clone(), a.map(Scalar::conj)])?;
/// let fit = SymmetricCp::new(5).conjugated(&[1, 3]).decompose(&x.to_dense()?)?;
/// assert!(fit.report.error < 1e-12);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct SymmetricCp {
    solver: CoupledCp,
    conjugated: Vec<usize>,
}

macro_rules! forwarded {
    ($($name:ident: $type:ty),+) => {$(
        #[doc = concat!("As [`CoupledCp::", stringify!($name), "`].")]
        pub fn $name(self, $name: $type) -> Self {
            Self { solver: self.solver.$name($name), ..self }
        }
    )+};
}

impl SymmetricCp {
    /// A fit of `rank` terms, with the defaults of [`CoupledCp::new`].
    pub fn new(rank: usize) -> Self {
        Self { solver: CoupledCp::new(rank), conjugated: Vec::new() }
    }

    /// These modes take the complex conjugate of the factor.
    pub fn conjugated(self, modes: &[usize]) -> Self {
        Self { conjugated: modes.to_vec(), ..self }
    }

    forwarded!(tolerance: f64, max_iters: usize, min_improvement: f64, restarts: usize, seed: u64, control: Control);

    /// Decomposes a dense array, a train or a Tucker tensor whose modes all have one size.
    pub fn decompose<'a, T: Scalar>(&self, x: impl Into<CpOperand<'a, T>>) -> Result<Fit<Cp<T>>> {
        self.run(x.into(), None)
    }

    /// The same, from the first factor of `start`.
    pub fn decompose_from<'a, T: Scalar>(
        &self,
        x: impl Into<CpOperand<'a, T>>,
        start: &Cp<T>,
    ) -> Result<Fit<Cp<T>>> {
        self.run(x.into(), Some(std::slice::from_ref(start)))
    }

    fn run<T: Scalar>(&self, x: CpOperand<'_, T>, start: Option<&[Cp<T>]>) -> Result<Fit<Cp<T>>> {
        let labels = vec![0; x.order()];
        let tensor = CoupledTensor::new(x, &labels).conjugated(&self.conjugated);
        Ok(self
            .solver
            .run("symmetric CP", &[tensor], start)?
            .map(|mut models| models.swap_remove(0)))
    }
}
