//! The ready kernels, as one type.

use std::sync::Arc;

use tenrail_core::{Error, Matrix, Record, Result, Stored, TensorView, ensure, shape};
use tenrail_linalg::vector::{self, dot};

use super::factors::{self, squared_distance};
use super::{Kernel, OPERATION, SampleFactors, gaussians, pairwise, radial};
use crate::dense::{Mat, center, shift_rows};
use crate::options::{at_least_one, positive};

pub(super) const KIND: &str = "tensor kernel";

/// The samples whose distances set the open widths.
const PROBES: usize = 48;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    Linear,
    Gaussian,
    Chordal,
    KullbackLeibler,
    JensenShannon,
    CpLinear,
    Cp,
    Tt,
}

const NAMES: [(&str, Kind); 8] = [
    ("linear", Kind::Linear),
    ("gaussian", Kind::Gaussian),
    ("chordal", Kind::Chordal),
    ("kl", Kind::KullbackLeibler),
    ("js", Kind::JensenShannon),
    ("cp-linear", Kind::CpLinear),
    ("cp", Kind::Cp),
    ("tt", Kind::Tt),
];

/// A ready kernel on tensors. All are positive definite but the two probabilistic ones.
///
/// Those with a width are made of factors `exp(-d / 2 width²)`, one for each mode but for the Gaussian.
/// Unless widths are set, training chooses them so that a median pair of samples gets about `1 / e`.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct TensorKernel {
    kind: Kind,
    /// For the probabilistic kernels, the largest mode with a full covariance.
    rank: usize,
    widths: Vec<f64>,
    stretch: f64,
    varying: Option<usize>,
}

impl TensorKernel {
    fn of(kind: Kind, rank: usize) -> Self {
        Self { kind, rank, widths: Vec::new(), stretch: 1.0, varying: None }
    }

    /// The inner product.
    pub fn linear() -> Self {
        Self::of(Kind::Linear, 1)
    }

    /// `d` is the squared Frobenius distance.
    pub fn gaussian() -> Self {
        Self::of(Kind::Gaussian, 1)
    }

    /// `d` is the squared distance between the projectors onto the unfoldings' leading row spaces.
    pub fn chordal(rank: usize) -> Self {
        Self::of(Kind::Chordal, rank)
    }

    /// `d` is the symmetric Kullback-Leibler divergence between Gaussians, fitted to the fibres along a
    /// mode. NaN is missing. Each variance is raised by 1% of the sample's.
    pub fn kullback_leibler() -> Self {
        Self::of(Kind::KullbackLeibler, 16)
    }

    /// The same with the Jensen-Shannon divergence. That has no closed form, so the two Gaussians'
    /// mixture is replaced by the Gaussian of its moments.
    pub fn jensen_shannon() -> Self {
        Self::of(Kind::JensenShannon, 16)
    }

    /// The inner product of the samples' CP approximations.
    pub fn cp_linear(rank: usize) -> Self {
        Self::of(Kind::CpLinear, rank)
    }

    /// The sum over all pairs of the samples' CP terms. `d` is the squared distance of their vectors.
    pub fn cp(rank: usize) -> Self {
        Self::of(Kind::Cp, rank)
    }

    /// The sum over all pairs of paths through the samples' trains. `d` is the squared distance of the
    /// cores' fibres.
    pub fn tt(rank: usize) -> Self {
        Self::of(Kind::Tt, rank)
    }

    /// The kernel of a name: `linear`, `gaussian`, `chordal`, `kl`, `js`, `cp-linear`, `cp` or `tt`. The
    /// rank is for those that take one.
    pub fn named(name: &str, rank: usize) -> Result<Self> {
        match NAMES.iter().find(|known| known.0 == name) {
            Some((_, Kind::KullbackLeibler)) => Ok(Self::kullback_leibler()),
            Some((_, Kind::JensenShannon)) => Ok(Self::jensen_shannon()),
            Some(&(_, kind)) => Ok(Self::of(kind, rank)),
            None => {
                let names = NAMES.map(|known| known.0).join(", ");
                Err(Error::invalid(OPERATION, format!("`{name}` is not one of {names}")))
            }
        }
    }

    /// Sets one width for all modes.
    pub fn width(self, width: f64) -> Self {
        self.mode_widths(&[width])
    }

    /// Sets a width for each mode that the kernel compares.
    pub fn mode_widths(self, widths: &[f64]) -> Self {
        Self { widths: widths.to_vec(), ..self }
    }

    /// Multiplies the widths that training chooses.
    pub fn stretch(self, stretch: f64) -> Self {
        Self { stretch, ..self }
    }

    /// Lets one mode, such as time, differ in length, for a probabilistic kernel. Only the fibres along
    /// the others are compared. In an array of samples, pad the shorter ones with NaN.
    pub fn varying(self, mode: usize) -> Self {
        Self { varying: Some(mode), ..self }
    }

    /// Gives a probabilistic kernel full covariances in the modes up to this size, and diagonal ones in
    /// larger modes. The default is 16.
    pub fn full_covariance_up_to(self, size: usize) -> Self {
        Self { rank: if self.accepts_missing() { size.max(1) } else { self.rank }, ..self }
    }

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

/// Flat samples, one above the other.
fn stack(samples: &[SampleFactors]) -> Result<Mat> {
    Mat::vstack(&samples.iter().map(|sample| sample.parts[0].view()).collect::<Vec<_>>())
}

/// All squared distances by one product, about the mean so that an offset costs no digits.
fn squared_distances(rows: &[SampleFactors], cols: &[SampleFactors]) -> Result<Mat> {
    let (mut a, mut b) = (stack(rows)?, stack(cols)?);
    shift_rows(&mut a, -1.0, &center(&mut b));
    let mut distances = a.matmul(b.transpose())?;
    let norms: Vec<f64> = b.row_iter().map(vector::sum_squares).collect();
    for (row, own) in distances.rows_mut().zip(a.row_iter().map(vector::sum_squares)) {
        row.iter_mut().zip(&norms).for_each(|(d, theirs)| *d = (own + theirs - 2.0 * *d).abs());
    }
    Ok(distances)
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
                modes
                    .map(|mode| gaussians::fit(&sample, mode, self.rank))
                    .collect::<Result<Vec<_>>>()?
                    .concat()
            }
        }))
    }

    fn compare(&self, a: &SampleFactors, b: &SampleFactors) -> Result<f64> {
        let modes = self.modes([a, b].into_iter())?;
        if matches!(self.kind, Kind::Linear | Kind::CpLinear) {
            return Ok(factors::over_terms(&a.parts, &b.parts, &|_, u, v| dot(u, v)));
        }
        let widths = self.set_widths(modes)?;
        let factor = |mode: usize, d: f64| (-0.5 * d / widths[mode % widths.len()].powi(2)).exp();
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
        self.modes(rows.iter().chain(cols))?;
        match self.distances(rows, cols)? {
            Some(distances) => radial(&distances, self.set_widths(distances.len())?),
            None if self.kind == Kind::Linear => stack(rows)?.matmul(stack(cols)?.transpose()),
            None => pairwise(rows, cols, &|a, b| self.compare(a, b)),
        }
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
        Ok(self.with_widths(&(0..modes).map(width).collect::<Result<Vec<_>>>()?))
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
            Kind::Gaussian => squared_distances(rows, cols),
            _ => pairwise(rows, cols, &|a, b| Ok(self.distance(mode, a, b))),
        };
        let modes = self.modes(rows.iter().chain(cols))?;
        self.is_radial().then(|| (0..modes).map(of_mode).collect()).transpose()
    }

    fn record(&self) -> Record {
        self.to_record()
    }
}

impl Stored for TensorKernel {
    fn to_record(&self) -> Record {
        let name = NAMES.iter().find(|known| known.1 == self.kind).map_or("", |known| known.0);
        Record::new(KIND, 1)
            .with("name", &name.to_owned())
            .with("rank", &self.rank)
            .with("widths", &self.widths)
            .with("stretch", &self.stretch)
            .with("varying", &self.varying)
    }

    fn from_record(record: &Record) -> Result<Self> {
        let kind = Self::named(&record.expect(KIND, 1)?.get::<String>("name")?, 1)?.kind;
        let (rank, widths): (_, Vec<f64>) = (record.get("rank")?, record.get("widths")?);
        widths.iter().try_for_each(|&width| positive(OPERATION, "a width", width))?;
        Ok(Self {
            kind,
            rank,
            widths,
            stretch: record.get("stretch")?,
            varying: record.get("varying")?,
        })
    }
}
