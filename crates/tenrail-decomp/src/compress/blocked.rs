//! TT-SVD, Tucker and CP of an array that is read in blocks, or spread over processes.

use tenrail_core::{Fit, Result, Scalar, ensure, shape};
use tenrail_formats::{AnyNetwork, Folded, TtMatrix};

use super::{Compress, CompressMethod, Format, OPERATION};
use crate::blocked::{Blocked, Operand};
use crate::cp::{CpAls, CpGaussNewton};
use crate::svd::SvdMethod;
use crate::tt::TtSvd;
use crate::tucker::Hosvd;

/// The entries that a process should find one after another in a file.
const RUN: usize = 4096;

impl Compress {
    /// Whether [`decompose_blocked`](Self::decompose_blocked) offers this format and method.
    pub fn takes_blocks(&self) -> bool {
        let is_direct = matches!(self.checked_method(false), Ok(CompressMethod::Svd(_)));
        match self.format {
            Format::Tt | Format::Qtt | Format::TtMatrix | Format::Tucker => is_direct,
            format => format == Format::Cp,
        }
    }

    /// Decomposes an array within a memory budget, and across its team if it has one.
    ///
    /// The sweeps, the guarantee and the reported error are those of [`decompose`](Self::decompose).
    /// No sketch is taken, so the result is that of [`SvdMethod::Gram`] or [`SvdMethod::Qr`] but for
    /// rounding. Every process of a team gets it.
    pub fn decompose_blocked<T: Scalar>(&self, x: &Blocked<'_, T>) -> Result<Fit<Folded<T>>> {
        let method = self.checked_method(false)?;
        ensure!(
            self.takes_blocks(),
            invalid,
            OPERATION,
            "{:?} by {method:?} needs the whole array in the memory of one process: only TT-SVD, HOSVD and CP work in blocks",
            self.format
        );
        let method =
            if let CompressMethod::Svd(method) = method { method } else { SvdMethod::Auto };
        let (truncation, control) = (&self.truncation, &self.control);
        let tt_svd =
            TtSvd::new(truncation.clone()).method(method).seed(self.seed).control(control.clone());
        if self.format == Format::TtMatrix {
            let (rows, cols) = self.sides(x.shape())?;
            let paired = crate::tt::svd::paired(x.shape(), &rows, &cols)?;
            let layout = (&[&rows[..], &cols].concat()[..], &paired[..]);
            let fit = x.run(layout, control, &middle, |x| tt_svd.train(&Operand::Spread(x), 2))?;
            return fit.try_map(|train| Ok(TtMatrix::from_train(train, &rows, &cols)?.into()));
        }
        let folding = self.folding(x.shape())?;
        let (modes, axes) = (folding.modes(), (0..folding.modes().len()).collect::<Vec<_>>());
        let layout = (&modes[..], &axes[..]);
        let mut fit = match self.format {
            Format::Tucker => {
                let hosvd = Hosvd::new(truncation.clone()).method(method).seed(self.seed);
                let caps = truncation.caps(OPERATION, modes.len())?;
                let prefer = |sizes: &[usize], order: &[usize]| last_cut(sizes, order, &caps);
                let decompose = |x: crate::blocked::Spread<'_, T>| {
                    hosvd.control(control.clone()).tucker(&Operand::Spread(x))
                };
                x.run(layout, control, &prefer, decompose)?.map(AnyNetwork::from)
            }
            Format::Cp => {
                let prefer = |sizes: &[usize], order: &[usize]| {
                    last_cut(sizes, order, &vec![1; sizes.len()])
                };
                let is_limited = self.max_iters.is_some();
                let fit = x.run(layout, control, &prefer, |x| match self.method {
                    Some(CompressMethod::GaussNewton) => {
                        iteration!(self, CpGaussNewton).spread(&x, is_limited)
                    }
                    _ => {
                        iteration!(self, CpAls).nonnegative(self.nonnegative).spread(&x, is_limited)
                    }
                });
                fit?.map(AnyNetwork::from)
            }
            _ => x
                .run(layout, control, &middle, |x| tt_svd.train(&Operand::Spread(x), 1))?
                .map(AnyNetwork::from),
        };
        fit.report.error_is_bound |= folding.is_padded();
        fit.try_map(|network| Folded::new(network, folding))
    }
}

/// The modes from that on at which a train's unfoldings turn from tall to wide. Until there they are
/// rows, and by then the array has shrunk. Low ranks turn later than the sizes do, which is followed
/// as far as a process's part stays in long stretches.
fn middle(sizes: &[usize], _: &[usize]) -> Vec<usize> {
    const TYPICAL_RANK: usize = 16;
    let len = shape::saturating_len;
    let turn = |rank: usize| {
        let is_wide =
            |&k: &usize| len(&sizes[..k]).min(rank).saturating_mul(sizes[k]) > len(&sizes[k + 1..]);
        (0..sizes.len()).find(is_wide).unwrap_or(0)
    };
    let (earliest, is_long) =
        (turn(usize::MAX), |&k: &usize| len(&sizes[k..]) >= len(sizes).isqrt() / 4);
    let first = (earliest..=turn(TYPICAL_RANK)).rfind(is_long).unwrap_or(earliest);
    (first..sizes.len()).chain((0..first).rev()).collect()
}

/// The modes that HOSVD cuts last, unless they run so fast that a process's part would be scattered.
fn last_cut(sizes: &[usize], order: &[usize], caps: &[usize]) -> Vec<usize> {
    let mut modes = crate::tucker::cutting_order(sizes, order, caps);
    if sizes[modes[0]] > shape::saturating_len(sizes) / sizes[modes[0]] {
        // The first unfolding is wide, and its short side must stay whole.
        return modes;
    }
    let run = |mode: usize| {
        let faster = order.iter().skip_while(|&&other| other != mode).map(|&other| sizes[other]);
        shape::saturating_len(&faster.collect::<Vec<_>>())
    };
    let is_large = shape::saturating_len(sizes) > RUN * RUN;
    modes.reverse();
    let others = modes.len() - 1;
    modes[..others].sort_by_key(|&mode| is_large && run(mode) < RUN);
    modes
}
