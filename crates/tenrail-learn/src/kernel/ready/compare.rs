//! The ready kernels at work: what each keeps of a sample, its value on a pair, and its open widths.

use std::sync::Arc;

use tenrail_core::iterate::{at_least_one, positive};
use tenrail_core::{Matrix, Record, Result, Stored, TensorView, TryVec, ensure, shape};
use tenrail_linalg::vector::dot;

use super::factors::{self, squared_distance};
use super::stacked::Pairs;
use super::{Kind, TensorKernel, gaussians};
use crate::dense::Mat;
use crate::kernel::{Kernel, OPERATION, SampleFactors, pairwise, radial};

/// The samples whose distances set the open widths.
const PROBES: usize = 48;

impl TensorKernel {
    fn is_radial(&self) -> bool {
        matches!(self.kind, Kind::Gaussian | Kind::Chordal) || self.accepts_missing()
    }

    /// The matrices that each mode has among the factors.
    fn step(&self) -> usize {
        if self.accepts_missing() { gaussians::PARTS } else { 1 }
    }

    /// The number of modes that are compared, after checking that the factors are of one kind.
    fn modes<'a>(&self, mut samples: impl Iterator<Item = &'a SampleFactors>) -> Result<usize> {
        let first = samples.next().map_or(&[][..], SampleFactors::parts);
        let alike = |a: &Mat, b: &Mat| {
            a.cols() == b.cols() && (a.rows() == b.rows() || self.rank_may_differ())
        };
        let same = |other: &SampleFactors| {
            other.parts.len() == first.len()
                && other.parts.iter().zip(first).all(|(a, b)| alike(a, b))
        };
        let gaussian = |p: &[Mat]| {
            let size = p[0].cols();
            let square = p[1].cols() == size && [1, size].contains(&p[1].rows());
            p.len() == gaussians::PARTS && square && p[2].shape() == p[1].shape()
        };
        let sound = !first.is_empty()
            && first.iter().all(|part| !part.as_slice().is_empty())
            && (self.step() == 1
                || first.len().is_multiple_of(self.step())
                    && first.chunks(self.step()).all(gaussian));
        ensure!(
            sound && samples.all(same),
            shape,
            OPERATION,
            "the factors are not of one kernel and shape"
        );
        Ok(first.len() / self.step())
    }

    fn rank_may_differ(&self) -> bool {
        matches!(self.kind, Kind::Chordal | Kind::CpLinear | Kind::Cp | Kind::Tt)
    }

    /// The widths for this many modes: one for all, or one for each.
    fn set_widths(&self, modes: usize) -> Result<&[f64]> {
        let given = self.widths.len();
        ensure!(given > 0, invalid, OPERATION, "the width is neither set nor chosen from samples");
        ensure!(
            given == 1 || given == modes,
            shape,
            OPERATION,
            "{given} widths are given for {modes} modes"
        );
        self.widths.iter().try_for_each(|&width| positive(OPERATION, "a width", width))?;
        Ok(&self.widths)
    }

    /// `d` of one mode. Between terms or fibres, it is their mean.
    fn distance(&self, mode: usize, a: &SampleFactors, b: &SampleFactors) -> f64 {
        let [a, b] = [a, b].map(|factors| &factors.parts[mode * self.step()..][..self.step()]);
        match self.kind {
            Kind::Chordal => factors::chordal(&a[0], &b[0]),
            Kind::KullbackLeibler => gaussians::kullback_leibler(a, b),
            Kind::JensenShannon => gaussians::jensen_shannon(a, b),
            _ => {
                let all = a[0]
                    .row_iter()
                    .flat_map(|u| b[0].row_iter().map(move |v| squared_distance(u, v)));
                all.sum::<f64>() / (a[0].rows() * b[0].rows()) as f64
            }
        }
    }
}

impl Kernel for TensorKernel {
    fn factorize(&self, sample: TensorView<'_, f64>) -> Result<SampleFactors> {
        at_least_one(OPERATION, "the rank", self.rank)?;
        ensure!(
            sample.order() > 0 && !sample.is_empty(),
            shape,
            OPERATION,
            "a sample has no modes or no entries"
        );
        if let Some(mode) = self.varying {
            ensure!(
                self.accepts_missing(),
                invalid,
                OPERATION,
                "only the probabilistic kernels take unequal lengths"
            );
            shape::check_mode(OPERATION, mode, sample.order())?;
            ensure!(
                sample.order() > 1,
                shape,
                OPERATION,
                "the samples have no mode but the varying one"
            );
        }
        if !self.accepts_missing() {
            sample.check_finite(OPERATION)?;
        }
        Ok(SampleFactors::new(match self.kind {
            Kind::Linear | Kind::Gaussian => {
                vec![Mat::from_vec(1, sample.len(), sample.to_tensor()?.into_vec())?]
            }
            Kind::Chordal => factors::subspaces(&sample, self.rank)?,
            Kind::CpLinear | Kind::Cp => factors::cp_factors(&sample, self.rank)?,
            Kind::Tt => factors::tt_factors(&sample, self.rank)?,
            Kind::KullbackLeibler | Kind::JensenShannon => {
                ensure!(
                    !sample.values()?.iter().any(|v| v.is_infinite()),
                    non_finite,
                    OPERATION,
                    "an entry of a sample"
                );
                let modes = (0..sample.order()).filter(|&mode| Some(mode) != self.varying);
                modes.map(|mode| gaussians::fit(&sample, mode, self.rank)).try_vec()?.concat()
            }
        }))
    }

    fn compare(&self, a: &SampleFactors, b: &SampleFactors) -> Result<f64> {
        let modes = self.modes([a, b].into_iter())?;
        if matches!(self.kind, Kind::Linear | Kind::CpLinear) {
            return Ok(factors::over_terms(&a.parts, &b.parts, &|_, u, v| dot(u, v)));
        }
        let widths = self.set_widths(modes)?;
        let factor = |mode: usize, d: f64| {
            let width = widths[mode % widths.len()];
            (-0.5 * d / width / width).exp()
        };
        let on_vectors = |mode: usize, u: &[f64], v: &[f64]| factor(mode, squared_distance(u, v));
        Ok(match self.kind {
            Kind::Cp => factors::over_terms(&a.parts, &b.parts, &on_vectors),
            Kind::Tt => factors::over_paths(&a.parts, &b.parts, &on_vectors),
            _ => (0..modes).map(|mode| factor(mode, self.distance(mode, a, b))).product(),
        })
    }

    fn is_definite(&self) -> bool {
        !self.accepts_missing()
    }

    fn gram(&self, rows: &[SampleFactors], cols: &[SampleFactors]) -> Result<Matrix<f64>> {
        let (modes, pairs) = (self.modes(rows.iter().chain(cols))?, Pairs::new(rows, cols));
        if matches!(self.kind, Kind::Linear | Kind::CpLinear) {
            return pairs.inner_products();
        }
        let widths: Vec<f64> =
            self.set_widths(modes)?.iter().copied().cycle().take(modes).collect();
        let by_products = match self.kind {
            Kind::Gaussian | Kind::Cp => pairs.over_terms(&widths)?,
            Kind::Tt => pairs.over_paths(&widths)?,
            _ => self.distances(rows, cols)?.map(|all| radial(&all, &widths)).transpose()?,
        };
        by_products.map_or_else(|| pairwise(rows, cols, &|a, b| self.compare(a, b)), Ok)
    }

    fn accepts_missing(&self) -> bool {
        matches!(self.kind, Kind::KullbackLeibler | Kind::JensenShannon)
    }

    fn varying_mode(&self) -> Option<usize> {
        self.varying
    }

    fn adapted(&self, samples: &[SampleFactors]) -> Result<Option<Arc<dyn Kernel>>> {
        if matches!(self.kind, Kind::Linear | Kind::CpLinear) {
            return Ok(None);
        }
        let modes = self.modes(samples.iter())?;
        if !self.widths.is_empty() {
            let widths: Vec<f64> =
                self.set_widths(modes)?.iter().copied().cycle().take(modes).collect();
            return Ok(self.with_widths(&widths));
        }
        positive(OPERATION, "the stretch", self.stretch)?;
        let probes: Vec<&SampleFactors> =
            samples.iter().step_by(samples.len().div_ceil(PROBES)).collect();
        // Below this, a distance that has no unit is rounding noise.
        let noise =
            if matches!(self.kind, Kind::Gaussian | Kind::Cp | Kind::Tt) { 0.0 } else { 1e-12 };
        let width = |mode: usize| {
            let pairs = (0..probes.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
            let mut distances: Vec<f64> =
                pairs.map(|(i, j)| self.distance(mode, probes[i], probes[j])).collect();
            distances.retain(|&d| d > noise);
            distances.sort_by(f64::total_cmp);
            let median = distances.get(distances.len() / 2).copied().unwrap_or(1.0);
            ensure!(
                median.is_finite(),
                out_of_range,
                OPERATION,
                "the distances overflow: scale the data"
            );
            Ok(self.stretch * (modes as f64 * median / 2.0).sqrt())
        };
        Ok(self.with_widths(&(0..modes).map(width).try_vec()?))
    }

    fn widths(&self) -> Vec<f64> {
        if matches!(self.kind, Kind::Linear | Kind::CpLinear) {
            Vec::new()
        } else {
            self.widths.clone()
        }
    }

    fn with_widths(&self, widths: &[f64]) -> Option<Arc<dyn Kernel>> {
        Some(Arc::new(self.clone().mode_widths(widths)))
    }

    fn distances(
        &self,
        rows: &[SampleFactors],
        cols: &[SampleFactors],
    ) -> Result<Option<Vec<Matrix<f64>>>> {
        let of_mode = |mode: usize| match self.kind {
            Kind::Gaussian => Pairs::new(rows, cols).squared_distances(mode),
            Kind::Chordal => Pairs::new(rows, cols).chordal(mode),
            _ => pairwise(rows, cols, &|a, b| Ok(self.distance(mode, a, b))),
        };
        let modes = self.modes(rows.iter().chain(cols))?;
        self.is_radial().then(|| (0..modes).map(of_mode).collect()).transpose()
    }

    fn record(&self) -> Record {
        self.to_record()
    }
}
