//! CP weights as blocks: one factor at a time (Zhou, Li and Zhu, 2013).
//!
//! The others are not orthogonal, so a factor is whitened by the root of their Gram matrix to carry
//! the whole norm, as in Kotsia, Guo and Patras (2012).

use tenrail_core::{Result, Tensor, TryVec, contract, khatri_rao};
use tenrail_formats::Cp;
use tenrail_linalg::vector;

use super::{Block, Blocks, Samples, Weights, by_chunks, unit_tensors};
use crate::convex::{Design, Layout};
use crate::dense::{Mat, gram, matrix_function, multiply_entries, ones, row_kron};

pub(super) struct Terms<'a> {
    samples: Samples<'a>,
    inputs: usize,
    rank: usize,
    units: Vec<Mat>,
    /// The factors of the inputs, then of the outputs. The first carries the terms' weights.
    factors: Vec<Tensor<f64>>,
}

/// The entrywise products of all matrices but one, for each in turn, at a cost linear in their count.
struct Others {
    before: Mat,
    after: Vec<Mat>,
}

impl Others {
    fn new(mut parts: Vec<Mat>) -> Result<Self> {
        let before = ones(parts[0].rows(), parts[0].cols())?;
        parts.push(before.clone());
        parts.reverse();
        parts.pop();
        for k in 1..parts.len() {
            let (done, rest) = parts.split_at_mut(k);
            multiply_entries(&mut rest[0], &done[k - 1]);
        }
        Ok(Self { before, after: parts })
    }

    fn next(&mut self) -> Mat {
        let mut product = self.before.clone();
        self.after.pop().iter().for_each(|after| multiply_entries(&mut product, after));
        product
    }
}

impl<'a> Terms<'a> {
    pub(super) fn new(cp: &Cp<f64>, samples: Samples<'a>) -> Result<Self> {
        let (inputs, (weights, mut factors)) = (samples.shape().len(), cp.clone().into_parts());
        factors[0].scale_cols(&weights);
        let units = unit_tensors(&factors[inputs..].iter().map(Mat::rows).collect::<Vec<_>>())?;
        let factors = factors.into_iter().map(Tensor::from).collect();
        Ok(Self { samples, inputs, rank: cp.rank(), units, factors })
    }

    /// The rows of a side's modes, if they are outer products, and its first factor.
    fn side(&self, of_outputs: bool) -> (Option<&[Mat]>, usize) {
        match self.samples {
            _ if of_outputs => (Some(&self.units), self.inputs),
            Samples::Products(modes) => (Some(modes), 0),
            Samples::Dense(_) => (None, 0),
        }
    }

    fn projections(&self, modes: &[Mat], first: usize) -> impl Iterator<Item = Result<Mat>> {
        modes
            .iter()
            .zip(&self.factors[first..])
            .map(|(rows, factor)| rows.matmul(factor.matrix(1)?))
    }

    /// Each dense sample against every term, with one mode left open.
    fn open_mode(&self, x: &Tensor<f64>, open: usize) -> Result<Mat> {
        let others = || (0..self.inputs).filter(move |&mode| mode != open);
        let unit = ones(1, self.rank)?;
        let views = others().map(|mode| self.factors[mode].matrix(1)).chain([Ok(unit.view())]);
        let sizes: Vec<usize> =
            others().map(|mode| x.shape()[mode + 1]).chain([self.rank]).collect();
        let product = Tensor::from_matrix(khatri_rao(&views.try_vec()?)?, &sizes)?;
        let (theirs, own): (Vec<_>, Vec<_>) = others().map(|mode| mode + 1).zip(0..).unzip();
        by_chunks(x, &|chunk| contract(chunk, &theirs, &product, &own)?.into_matrix(1))
    }

    /// What a side gives each term: a row for each sample, or for each output.
    fn matrix(&self, of_outputs: bool) -> Result<Mat> {
        if let (Samples::Dense(x), false) = (self.samples, of_outputs) {
            let terms = self.open_mode(x, self.inputs - 1)?;
            let layout = Layout::Terms { terms, links: self.rank, mix: None };
            return layout.apply(self.factors[self.inputs - 1].as_slice());
        }
        let (modes, first) = self.side(of_outputs);
        let modes = modes.unwrap_or_default();
        let mut product = ones(modes.first().map_or(1, Mat::rows), self.rank)?;
        for part in self.projections(modes, first) {
            multiply_entries(&mut product, &part?);
        }
        Ok(product)
    }

    /// Moves the norms of a factor's columns into the next factor. A column of zeros becomes `fallback`'s.
    fn pass_norms(&mut self, k: usize, fallback: &Tensor<f64>) {
        let (rank, next) = (self.rank, (k + 1) % self.factors.len());
        for r in 0..rank {
            let column = |factor: &Tensor<f64>| -> Vec<f64> {
                factor.as_slice()[r..].iter().step_by(rank).copied().collect()
            };
            let mut unit = column(&self.factors[k]);
            let norm = vector::normalize(&mut unit);
            if norm == 0.0 {
                unit = column(fallback);
                vector::normalize(&mut unit);
            }
            self.factors[k].as_mut_slice()[r..]
                .iter_mut()
                .step_by(rank)
                .zip(unit)
                .for_each(|(a, u)| *a = u);
            self.factors[next].as_mut_slice()[r..]
                .iter_mut()
                .step_by(rank)
                .for_each(|a| *a *= norm);
        }
    }
}

impl Blocks for Terms<'_> {
    fn sweep(
        &mut self,
        isometric: bool,
        solve: &mut dyn FnMut(Design, Block<'_>) -> Result<()>,
    ) -> Result<()> {
        let count = self.factors.len();
        for k in (1..count).filter(|_| isometric) {
            self.pass_norms(k, &self.factors[k].clone());
        }
        let grams = self.factors.iter().map(|factor| gram(factor.matrix(1)?));
        let mut grams = Others::new(grams.try_vec()?)?;
        for (of_outputs, range) in [(false, 0..self.inputs), (true, self.inputs..count)] {
            if range.is_empty() {
                continue;
            }
            let other = self.matrix(!of_outputs)?;
            let (modes, first) = self.side(of_outputs);
            let parts = modes.map(|modes| Others::new(self.projections(modes, first).try_vec()?));
            let mut parts = parts.transpose()?;
            for k in range {
                let terms = match (self.side(of_outputs).0, &mut parts, self.samples) {
                    (Some(modes), Some(parts), _) => row_kron(&modes[k - first], &parts.next())?,
                    (_, _, Samples::Dense(x)) => self.open_mode(x, k)?,
                    _ => unreachable!("samples that are not dense are outer products"),
                };
                let (metric, old) = (grams.next(), self.factors[k].clone());
                let root = |power: f64| matrix_function(&metric, 1e-12, |value| value.powf(power));
                let mix = isometric.then(|| root(-0.5)).transpose()?;
                let mut block = old.clone();
                if isometric {
                    block = old.matrix(1)?.matmul(root(0.5)?.view())?.into();
                }
                let layout = Layout::Terms { terms, links: self.rank, mix: mix.clone() };
                solve(
                    Design { layout, other: Some(other.clone()), of_outputs },
                    (&mut block, Some(0)),
                )?;
                self.factors[k] = block;
                if let Some(mix) = mix {
                    self.factors[k] = self.factors[k].matrix(1)?.matmul(mix.view())?.into();
                    self.pass_norms(k, &old);
                }
                let factor = self.factors[k].matrix(1)?;
                multiply_entries(&mut grams.before, &gram(factor)?);
                if let (Some(modes), Some(parts)) = (self.side(of_outputs).0, &mut parts) {
                    multiply_entries(&mut parts.before, &modes[k - first].matmul(factor)?);
                }
            }
        }
        Ok(())
    }

    fn blocks(&mut self) -> [Vec<Block<'_>>; 2] {
        let (inputs, outputs) = self.factors.split_at_mut(self.inputs);
        [inputs, outputs].map(|side| side.iter_mut().map(|factor| (factor, Some(0))).collect())
    }

    fn predictions(&mut self) -> Result<Mat> {
        self.matrix(false)?.matmul(self.matrix(true)?.transpose())
    }

    fn weights(&self) -> Result<Weights> {
        let factors = self.factors.iter().map(|factor| factor.clone().into_matrix(1));
        Ok(Weights::Cp(Cp::from_factors(factors.try_vec()?)?))
    }
}
