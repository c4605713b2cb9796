//! Small tensors that are hard in some way, and requests to approximate them.

use tenrail_core::{Complex64, Matrix, Report, Result, Rng, Scalar, Tensor, Truncation};
use tenrail_formats::{Cp, Network};

use crate::rule::{MEASURED, Outcome};

/// One of `choices`.
pub(crate) fn pick<V: Copy>(rng: &mut Rng, choices: &[V]) -> V {
    choices[rng.below(choices.len())]
}

/// The decimal digits of a type.
pub(crate) fn digits<T: Scalar>() -> f64 {
    -T::EPSILON.log10()
}

/// A shape of up to `most` entries, now and then with a mode of size 1 or a single mode.
pub(crate) fn shape(rng: &mut Rng, most: usize) -> Vec<usize> {
    loop {
        let order = pick(rng, &[1, 2, 3, 3, 3, 3, 4, 4, 5]);
        let sizes: Vec<usize> =
            (0..order).map(|_| pick(rng, &[1, 2, 2, 3, 3, 4, 4, 5, 6, 9])).collect();
        if sizes.iter().product::<usize>() <= most {
            return sizes;
        }
    }
}

/// A tensor, and what is asked of its approximation.
pub(crate) struct Problem<T> {
    pub(crate) x: Tensor<T>,
    pub(crate) truncation: Truncation,
    /// The relative error that the truncation allows, if it sets one.
    pub(crate) tolerance: Option<f64>,
    kind: &'static str,
}

impl<T: Scalar> Problem<T> {
    pub(crate) fn new(rng: &mut Rng, sizes: &[usize]) -> Result<Self> {
        let kinds = [
            "random",
            "low rank",
            "graded",
            "collinear",
            "noisy",
            "smooth",
            "diagonal",
            "spikes",
            "wide rows",
        ];
        let kind = if rng.below(100) == 0 { "zero" } else { pick(rng, &kinds) };
        let (rank, decades) = (1 + rng.below(4), rng.uniform() * digits::<T>());
        let small = 10f64.powf(-decades);
        let mut factor = |&size: &usize| {
            let mut factor = Matrix::<T>::random(size, rank, rng)?;
            for row in factor.rows_mut() {
                let (first, weight) = (row[0], small.powf(0.3 * rng.uniform()));
                row.iter_mut().enumerate().for_each(|(r, x)| match kind {
                    "graded" => *x = x.scale(small.powf(r as f64 / (rank * sizes.len()) as f64)),
                    "collinear" => *x = first + x.scale(small.powf(0.3)),
                    "wide rows" => *x = x.scale(weight),
                    _ => {}
                });
            }
            Ok(factor)
        };
        let planted =
            Cp::from_factors(sizes.iter().map(&mut factor).collect::<Result<_>>()?)?.to_dense()?;
        let reach = pick(rng, &[0.0, 0.0, 0.1, 0.7]) * T::HUGE.log10();
        let scale = 10f64.powf(reach * (2.0 * rng.uniform() - 1.0));
        let entry = |i: &[usize]| match kind {
            "zero" => T::ZERO,
            "random" => rng.normal(),
            "noisy" => planted[i] + rng.normal::<T>().scale(small),
            "smooth" => {
                T::from_parts(1.0 + i.iter().sum::<usize>() as f64, i[0] as f64).reciprocal()
            }
            "diagonal" => T::from_f64(f64::from(i.iter().all(|&k| k == i[0]))),
            "spikes" => rng.normal::<T>().scale(f64::from(rng.below(8) == 0)),
            _ => planted[i],
        };
        let x = Tensor::from_fn(sizes, entry)?.map(|x| x.scale(scale));

        let (cap, asked) =
            (1 + rng.below(4), 10f64.powf(-0.2 - rng.uniform().powi(2) * (digits::<T>() + 1.0)));
        let (truncation, tolerance) = match rng.below(8) {
            0 | 1 => (Truncation::rank(cap), None),
            2 | 3 => (Truncation::tolerance(asked).with_rank(cap), Some(asked)),
            4 if x.norm() > 0.0 => (Truncation::absolute(asked * x.norm()), Some(asked)),
            _ => (Truncation::tolerance(asked), Some(asked)),
        };
        Ok(Self { x, truncation, tolerance, kind })
    }

    /// The outcome of an approximation, whose parts are `cancellation` times as large as the tensor.
    pub(crate) fn outcome(
        &self,
        found: &Tensor<T>,
        report: Report,
        cancellation: f64,
    ) -> Result<Outcome> {
        let Self { x, truncation, tolerance, kind } = self;
        let error = found.map(T::cast::<Complex64>).relative_error(&x.map(T::cast))?;
        let (sizes, norm) = (x.shape(), x.norm());
        let problem = format!("{kind} {} {sizes:?} of norm {norm:.1e}, {truncation:?}", T::DTYPE);
        let noise = 30.0 * T::EPSILON * cancellation.max(1.0);
        Ok(Outcome { problem, report, error, tolerance: *tolerance, factor: MEASURED, noise })
    }
}
