//! The trains of a run and the environments between them.
//!
//! A pass always moves to the right. For the way back, everything is mirrored, so each step is
//! written once. Only [`State::advance`] writes cores, and it alone renews environments.

use tenrail_core::{Matrix, Result, Rng, Scalar, Tensor, TryVec, ensure, shape};
use tenrail_formats::cores::{left_rank, merge, right_rank};
use tenrail_formats::environment::{Environment, Pool, Site};
use tenrail_formats::{BlockTt, Network, Tt};
use tenrail_linalg::{pow2, vector};

use super::problem::{Ket, Local, Term};
use super::projection::Projection;
use super::stopping::STRICT_REDUCTION;

/// A term of the problem, between frames by their numbers.
pub(crate) struct Link<T> {
    pub(crate) bra: usize,
    pub(crate) ket: usize,
    /// The sites in the present direction, and in the other.
    sites: [Vec<Site<T>>; 2],
    exponent: i64,
    /// The environments at every bond, for each [`Side`] that is kept: left ones up to the active
    /// core, and right ones after it.
    environments: [Vec<Environment<T>>; 3],
}

/// Which frames stand on one side of the active cores.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    /// The term's own bra and ket.
    Own,
    /// The frame of the bra's residual, and the ket.
    Residual,
    /// The frame of the residual, twice.
    Search,
}

pub(crate) struct State<T> {
    /// The cores of the unknowns, then of their residuals if these are kept, then of known trains.
    frames: Vec<Vec<Tensor<T>>>,
    /// Each unknown's active core, as `(vectors, left rank, size, right rank)`.
    pub(crate) blocks: Vec<Tensor<T>>,
    pub(crate) links: Vec<Link<T>>,
    mirrored: bool,
    scratch: Pool<T>,
}

impl<T: Scalar> State<T> {
    /// The state at the last core, with the environments of each of `sides`. A residual starts at `rank`.
    pub(crate) fn new(
        terms: &[Term<'_, T>],
        start: &[BlockTt<T>],
        sides: &[Side],
        rank: usize,
        rng: &mut Rng,
    ) -> Result<Self> {
        ensure!(!start.is_empty(), invalid, "sweep", "there is no unknown");
        let (order, count) = (start[0].order(), start[0].count());
        let mut state = Self {
            frames: Vec::new(),
            blocks: Vec::new(),
            links: Vec::new(),
            mirrored: false,
            scratch: Pool::default(),
        };
        for vectors in start {
            let alike = (vectors.order(), vectors.count()) == (order, count);
            ensure!(
                alike,
                shape,
                "sweep",
                "the unknowns differ in their number of modes or of vectors"
            );
            let (mut cores, exponent) = vectors.train().orthogonalize(order - 1)?.into_parts();
            let last = merge(&cores[order - 1], &cores[order])?.permute(&[2, 0, 1, 3])?;
            state.blocks.push(last.map(|value| pow2::scale(value, exponent)));
            cores.pop();
            state.frames.push(cores);
        }
        for vectors in start.iter().filter(|_| sides.contains(&Side::Residual)) {
            state.frames.push(
                Tt::random(&vectors.shape(), rank, rng)?.orthogonalize(order - 1)?.into_parts().0,
            );
        }
        for term in terms {
            state.link(term, start, sides)?;
        }
        (0..order - 1).try_for_each(|k| state.advance(k, Vec::new()))?;
        Ok(state)
    }

    fn link(&mut self, term: &Term<'_, T>, start: &[BlockTt<T>], sides: &[Side]) -> Result<()> {
        let unknown = |u: usize| {
            ensure!(
                u < start.len(),
                invalid,
                "sweep",
                "a term names unknown {u}, but there are {}",
                start.len()
            );
            Ok(start[u].shape())
        };
        let (ket, cols, exponent) = match term.ket {
            Ket::Unknown(u) => (u, unknown(u)?, 0),
            Ket::Fixed(train) => {
                self.frames.push(train.cores().to_vec());
                (self.frames.len() - 1, train.shape(), train.exponent())
            }
        };
        let rows = unknown(term.bra)?;
        shape::check_same("sweep", &rows, term.operator.map_or(&cols, |a| a.row_sizes()))?;
        shape::check_same("sweep", &cols, term.operator.map_or(&cols, |a| a.col_sizes()))?;
        let ends = vec![Environment::identity(1)?; rows.len() + 1];
        let kept = |side| sides.contains(&side) && (side != Side::Search || ket == term.bra);
        self.links.push(Link {
            bra: term.bra,
            ket,
            sites: [
                Site::all(term.operator, &cols, false)?,
                Site::all(term.operator, &cols, true)?,
            ],
            exponent: exponent + term.operator.map_or(0, |a| a.train().exponent()),
            environments: [Side::Own, Side::Residual, Side::Search]
                .map(|side| if kept(side) { ends.clone() } else { Vec::new() }),
        });
        Ok(())
    }

    pub(crate) fn order(&self) -> usize {
        self.frames[0].len()
    }

    pub(crate) fn core(&self, frame: usize, k: usize) -> &Tensor<T> {
        &self.frames[frame][k]
    }

    pub(crate) fn is_mirrored(&self) -> bool {
        self.mirrored
    }

    /// The sum of the unknowns' ranks, and the largest rank that their residuals can have.
    pub(crate) fn ranks(&self) -> (usize, usize) {
        let ranks = |frame: usize| self.frames[frame][..self.order() - 1].iter().map(right_rank);
        let widest = |link: &Link<T>| {
            ranks(link.ket).zip(&link.sites[0]).map(|(rank, site)| rank * site.shape[3]).max()
        };
        ((0..self.blocks.len()).flat_map(ranks).sum(), self.links.iter().filter_map(widest).sum())
    }

    /// Sets core `k` of the first frames to left-orthogonal `cores`, and moves past it.
    pub(crate) fn advance(&mut self, k: usize, cores: Vec<Tensor<T>>) -> Result<()> {
        self.frames.iter_mut().zip(cores).for_each(|(frame, core)| frame[k] = core);
        for link in &mut self.links {
            let residual = self.blocks.len() + link.bra;
            let pairs = [(link.bra, link.ket), (residual, link.ket), (residual, residual)];
            for (environments, (bra, ket)) in
                link.environments.iter_mut().zip(pairs).filter(|pair| !pair.0.is_empty())
            {
                let (bra_core, site, ket_core) =
                    (&self.frames[bra][k], &link.sites[0][k], &self.frames[ket][k]);
                environments[k + 1] = if bra == ket && site.is_identity() {
                    Environment::identity(right_rank(bra_core))?
                } else {
                    environments[k].extend(bra_core, site, ket_core, &self.scratch)?
                };
            }
        }
        Ok(())
    }

    /// Stops following the residuals, for passes that enrich no more.
    pub(crate) fn drop_residuals(&mut self) {
        self.links.iter_mut().flat_map(|link| &mut link.environments[1..]).for_each(Vec::clear);
    }

    /// Turns round at the last core, which becomes the first.
    pub(crate) fn mirror(&mut self) -> Result<()> {
        for frame in &mut self.frames {
            *frame = frame.iter().rev().map(|core| core.permute(&[2, 1, 0])).try_vec()?;
        }
        for block in &mut self.blocks {
            *block = block.permute(&[0, 3, 2, 1])?;
        }
        for link in &mut self.links {
            link.sites.reverse();
            link.environments.iter_mut().for_each(|environments| environments.reverse());
        }
        self.mirrored = !self.mirrored;
        Ok(())
    }

    /// The terms on `width` cores from `k` on, with the given frames to their left and right.
    pub(crate) fn local(
        &self,
        k: usize,
        width: usize,
        sides: (Side, Side),
        tolerance: f64,
    ) -> Result<Local<'_, T>> {
        let mut local = Local {
            projections: Vec::new(),
            kets: Vec::new(),
            modes: Vec::new(),
            tolerance,
            reduction: STRICT_REDUCTION,
        };
        for link in &self.links {
            let ends = link.environments[sides.0 as usize]
                .get(k)
                .zip(link.environments[sides.1 as usize].get(k + width));
            let sites = &link.sites[0][k..k + width];
            local.projections.push(ends.map(|(left, right)| {
                Projection::new(left, sites, right, link.exponent, &self.scratch)
            }));
            let known = || {
                let cores = &self.frames[link.ket][k..k + width];
                cores[1..]
                    .iter()
                    .try_fold(cores[0].clone(), |all, core| merge(&all, core))?
                    .into_matrix(0)
            };
            local.kets.push((link.ket >= self.blocks.len()).then(known).transpose()?);
        }
        local
            .modes
            .extend((k..k + width).map(|k| if self.mirrored { self.order() - 1 - k } else { k }));
        Ok(local)
    }

    /// The unknowns, at the end of a pass. Several vectors need a pass that was not mirrored.
    pub(crate) fn vectors(&self) -> Result<Vec<BlockTt<T>>> {
        let vectors = |(frame, block): (&Vec<Tensor<T>>, &Tensor<T>)| {
            let mut cores = frame[..frame.len() - 1].to_vec();
            let (count, last) = (left_rank(block), block.permute(&[1, 2, 0, 3])?);
            cores.push(last.reshape(&[block.shape()[1], block.shape()[2], count])?);
            if self.mirrored {
                cores = Tt::new(cores)?.reversed()?.to_cores()?;
            }
            BlockTt::new(cores)
        };
        self.frames.iter().zip(&self.blocks).map(vectors).collect()
    }
}

/// Fails if a local solve left a block of another shape, or with NaN in it.
pub(crate) fn check_block<T: Scalar>(block: &Matrix<T>, shape: &[usize]) -> Result<()> {
    let (found, needed) = (block.shape(), (shape[0], shape[1..].iter().product()));
    ensure!(
        found == needed,
        shape,
        "sweep",
        "the local solve returned a block of {found:?}, not {needed:?}"
    );
    let finite = vector::max_abs(block.as_slice()).is_finite();
    ensure!(finite, non_finite, "sweep", "the solution of a local problem");
    Ok(())
}
