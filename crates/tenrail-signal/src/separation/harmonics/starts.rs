//! The sources' complex rates, without iteration over all of them.

use std::f64::consts::TAU;

use tenrail_core::{Complex64, Control, Fit, MatRef, Matrix, Result, TryVec};
use tenrail_linalg::eig;
use tenrail_tensorize::{Vandermonde, fft, hankel_svd_with};

use super::fit::{Exponentials, Signal};
use crate::separation::TrainSeparation;

/// Finding a predictor's roots is cubic in its order, which this bounds.
const LONGEST_PREDICTOR: usize = 200;

pub(super) fn esprit(signal: &Signal, count: usize) -> Result<Vec<Complex64>> {
    let poles = count * signal.poles_a_source();
    let rows = (signal.len() / 3).max(poles + 1);
    let nodes = if signal.complex {
        Vandermonde::nodes_of(&signal.values, poles, rows, &signal.control)?
    } else {
        let reals: Vec<f64> = signal.values.iter().map(|z| z.re).collect();
        Vandermonde::nodes_of(&reals, poles, rows, &signal.control)?
    };
    Ok(rates(signal, nodes.into_iter()))
}

/// Of the roots of the shortest backward predictor, those of decaying sources lie outside the unit
/// circle, and the others inside.
pub(super) fn kumaresan_tufts(signal: &Signal, count: usize) -> Result<Vec<Complex64>> {
    let (poles, len) = (count * signal.poles_a_source(), signal.len());
    let order = (len / 2).min(LONGEST_PREDICTOR).max(poles);
    let mut later = hankel_svd_with(&signal.values[1..], len - order, poles, &signal.control)?;
    later.truncate(later.numerical_rank());
    let mut coordinates =
        later.u.adjoint().matmul(MatRef::column(&signal.values[..len - order]))?;
    coordinates.scale_rows(
        &later.values.iter().map(|&s| if s > 0.0 { 1.0 / s } else { 0.0 }).collect::<Vec<_>>(),
    );
    let predictor = later.vh.adjoint().matmul(coordinates.view())?.into_vec();
    // Nothing predicts a signal that is zero, or a lone spike.
    if predictor.iter().all(|weight| weight.norm() < 1e-14) {
        return Ok(Vec::new());
    }
    let companion = Matrix::from_fn(order, order, |i, j| {
        if i == 0 { predictor[j] } else { f64::from(i == j + 1).into() }
    })?;
    let mut roots = eig(companion.view())?.values;
    roots.sort_by(|a, b| b.norm().total_cmp(&a.norm()));
    Ok(rates(signal, roots[..poles].iter().filter(|root| root.norm() > 0.0).map(Complex64::inv)))
}

/// The rate that linear prediction finds in each of the sources that `trains` separates.
pub(super) fn of_trains(signal: &Signal, trains: &TrainSeparation) -> Result<Fit<Vec<Complex64>>> {
    let sources = if signal.complex {
        trains.separate(&signal.values)?.map(|found| found.sources)
    } else {
        let reals: Vec<f64> = signal.values.iter().map(|z| z.re).collect();
        trains.separate(&reals)?.map(|found| found.sources.map(Complex64::from))
    };
    sources.try_map(|sources| {
        let rates = |source: &[Complex64]| {
            kumaresan_tufts(&Signal::new(source.to_vec(), signal.complex, &signal.control), 1)
        };
        Ok(sources.row_iter().map(rates).try_vec()?.concat())
    })
}

/// The logarithms of the poles: for a real signal, of one of each conjugate pair.
fn rates(signal: &Signal, poles: impl Iterator<Item = Complex64>) -> Vec<Complex64> {
    poles.filter(|pole| signal.complex || pole.im > -1e-10).map(Complex64::ln).collect()
}

/// Adds one source after another at the highest peak of what is left, with a few steps between.
pub(super) fn peaks(signal: &Signal, count: usize, control: &Control) -> Result<Exponentials> {
    let mut model = signal.strongest(Vec::new(), 1)?;
    for found in 1..count {
        model = signal.with_next_peak(signal.refine(model, 5, &control.silent())?.value)?;
        control.progress("source", found + 1, count, Some(model.error));
    }
    Ok(model)
}

/// The rate of the undamped exponential that fits best, on a grid four times as fine as the DFT's.
pub(super) fn peak(values: &[Complex64]) -> Result<Complex64> {
    let spectrum = fft::forward(values, (4 * values.len()).next_power_of_two())?;
    let highest = (0..spectrum.len())
        .max_by(|&a, &b| spectrum[a].norm_sqr().total_cmp(&spectrum[b].norm_sqr()));
    Ok(Complex64::new(0.0, TAU * highest.unwrap_or(0) as f64 / spectrum.len() as f64))
}
