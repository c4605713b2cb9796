//! The product of a kernel over the unfoldings (Signoretto, De Lathauwer and Suykens, 2011).

use std::sync::Arc;

use tenrail_core::{Record, Result, Stored, TensorView, TryVec, ensure};

use super::{Kernel, OPERATION, SampleFactors, load};

pub(super) const KIND: &str = "product kernel";

/// The product, over the modes, of any kernel between the samples' unfoldings. It is definite if that is.
///
/// Open widths are chosen for each mode, and widened so that the product keeps their scale.
///
/// ```
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::kernel::{TensorKernel, UnfoldingProduct, gram_matrix};
///
/// let x = Tensor::<f64>::random(&[2, 3, 4], &mut Rng::new(0))?;
/// let gram = gram_matrix(UnfoldingProduct::new(TensorKernel::linear()), &[x.view()])?;
/// assert!((gram[(0, 0)] / x.norm().powi(6) - 1.0).abs() < 1e-12);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct UnfoldingProduct {
    /// One for all modes, or one for each.
    kernels: Vec<Arc<dyn Kernel>>,
}

impl UnfoldingProduct {
    /// The product of this kernel on matrices.
    pub fn new(kernel: impl Kernel + 'static) -> Self {
        Self { kernels: vec![Arc::new(kernel)] }
    }

    fn of_mode(&self, mode: usize) -> &Arc<dyn Kernel> {
        &self.kernels[mode % self.kernels.len()]
    }
}

impl Kernel for UnfoldingProduct {
    fn factorize(&self, sample: TensorView<'_, f64>) -> Result<SampleFactors> {
        ensure!(sample.order() > 0, shape, OPERATION, "a sample has no modes");
        let unfolding = |mode: usize| self.of_mode(mode).factorize((&sample.unfold(mode)?).into());
        Ok(SampleFactors {
            parts: Vec::new(),
            nested: (0..sample.order()).map(unfolding).try_vec()?,
        })
    }

    fn compare(&self, a: &SampleFactors, b: &SampleFactors) -> Result<f64> {
        ensure!(
            a.nested.len() == b.nested.len(),
            shape,
            OPERATION,
            "the factors are not of one order"
        );
        a.nested
            .iter()
            .zip(&b.nested)
            .enumerate()
            .map(|(mode, (a, b))| self.of_mode(mode).compare(a, b))
            .product()
    }

    fn is_definite(&self) -> bool {
        self.kernels.iter().all(|kernel| kernel.is_definite())
    }

    fn accepts_missing(&self) -> bool {
        self.kernels.iter().all(|kernel| kernel.accepts_missing())
    }

    fn adapted(&self, samples: &[SampleFactors]) -> Result<Option<Arc<dyn Kernel>>> {
        let order = samples.first().map_or(0, |sample| sample.nested.len());
        let adapt = |mode: usize| {
            let (given, own): (_, Vec<_>) = (
                self.of_mode(mode),
                samples.iter().filter_map(|s| s.nested.get(mode).cloned()).collect(),
            );
            let kernel = given.adapted(&own)?.unwrap_or_else(|| given.clone());
            let widen = if given.widths().is_empty() { (order as f64).sqrt() } else { 1.0 };
            let widths: Vec<f64> = kernel.widths().iter().map(|width| widen * width).collect();
            Ok(kernel.with_widths(&widths).unwrap_or(kernel))
        };
        let kernels = (0..order).map(adapt).try_vec()?;
        Ok((order > 0).then(|| Arc::new(Self { kernels }) as _))
    }

    fn widths(&self) -> Vec<f64> {
        self.kernels.iter().flat_map(|kernel| kernel.widths()).collect()
    }

    fn with_widths(&self, mut widths: &[f64]) -> Option<Arc<dyn Kernel>> {
        let kernels = self.kernels.iter().map(|kernel| {
            Some(
                kernel
                    .with_widths(widths.split_off(..kernel.widths().len())?)
                    .unwrap_or_else(|| kernel.clone()),
            )
        });
        Some(Arc::new(Self { kernels: kernels.collect::<Option<_>>()? }))
    }

    fn record(&self) -> Record {
        self.to_record()
    }
}

impl Stored for UnfoldingProduct {
    fn to_record(&self) -> Record {
        Record::new(KIND, 1).with(
            "kernels",
            &self.kernels.iter().map(|kernel| Kernel::record(&**kernel)).collect::<Vec<_>>(),
        )
    }

    fn from_record(record: &Record) -> Result<Self> {
        let kernels: Vec<Record> = record.expect(KIND, 1)?.get("kernels")?;
        ensure!(!kernels.is_empty(), invalid, OPERATION, "the product has no factor");
        Ok(Self { kernels: kernels.iter().map(load).try_vec()? })
    }
}
