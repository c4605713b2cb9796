//! From one network to another, without the dense array wherever the modes allow it.

use tenrail_core::{Fit, Report, Result, Scalar, Stop, Truncation};
use tenrail_formats::{
    AnyNetwork, BlockTt, Cp, Folded, Ht, Network, Ring, Tt, TtMatrix, TtTucker, Tucker,
};

use super::{Compress, CompressMethod, Format, OPERATION};
use crate::tt::TtTuckerSvd;

impl Compress {
    /// Converts a network to the format, or lowers its ranks if it has that format.
    ///
    /// It keeps its modes unless others are asked for. It is expanded only to become or cease to be
    /// an operator, for [`Format::Auto`] or a nonnegative Tucker tensor, or where new modes meet padding
    /// or a reordering.
    ///
    /// ```
    /// # use tenrail_core::{Rng, Truncation};
    /// # use tenrail_decomp::{Compress, Format};
    /// # use tenrail_formats::{Cp, Folded};
    /// let cp = Folded::new(Cp::<f64>::random(&[10; 20], 3, &mut Rng::new(0))?, None)?;
    /// let train = Compress::new(Format::Tt, Truncation::tolerance(1e-10)).convert(&cp)?.converged()?;
    /// assert_eq!(train.network().ranks(), [3; 19]);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn convert<T: Scalar>(&self, x: &Folded<T>) -> Result<Fit<Folded<T>>> {
        self.checked_method(false)?;
        let modes = x.network().tensor().shape();
        match (x.network(), self.format) {
            (AnyNetwork::TtMatrix(a), Format::TtMatrix) if self.pairs.is_none() => {
                let fit = a.train().round_with(&self.truncation, &self.control)?;
                return fit.try_map(|train| {
                    Ok(TtMatrix::from_train(train, a.row_sizes(), a.col_sizes())?.into())
                });
            }
            (AnyNetwork::TtMatrix(_), _) | (_, Format::TtMatrix | Format::Auto) => {
                return self.decompose(&x.to_dense()?);
            }
            (_, Format::Tucker) if self.nonnegative => return self.decompose(&x.to_dense()?),
            _ => {}
        }
        let binary = modes.iter().all(|&size| size == 2);
        if self.modes.as_ref().map_or(binary || self.format != Format::Qtt, |asked| *asked == modes)
        {
            return self.in_its_modes(x);
        }
        let folding = self.folding(&x.shape())?;
        if folding.is_padded()
            || x.is_padded()
            || x.folding().is_some_and(|f| f.mode_order().is_some())
        {
            return self.decompose(&x.to_dense()?);
        }
        let train = x.to_masked_tt()?.reshape(&folding.modes(), &Truncation::exact())?.value;
        self.in_its_modes(&Folded::new(train, folding)?)
    }

    fn in_its_modes<T: Scalar>(&self, x: &Folded<T>) -> Result<Fit<Folded<T>>> {
        without_padding(x, &self.truncation, &|truncation| {
            Self { truncation, ..self.clone() }.reformat(x.network())
        })
    }

    fn reformat<T: Scalar>(&self, x: &AnyNetwork<T>) -> Result<Fit<AnyNetwork<T>>> {
        let truncation = &self.truncation;
        Ok(match (x, self.format) {
            (AnyNetwork::Tucker(x), Format::Tucker) => x.round(truncation)?.map(Into::into),
            (_, Format::Tucker) => self.train_to_tucker(&x.tensor().to_tt()?)?.map(Into::into),
            (AnyNetwork::Cp(x), Format::Cp) => self.fewer_terms(x)?.map(Into::into),
            (AnyNetwork::Tucker(x), Format::Cp) => self.cp(x.into(), None)?.map(Into::into),
            (_, Format::Cp) => self.cp((&x.tensor().to_tt()?).into(), None)?.map(Into::into),
            (AnyNetwork::Ht(x), Format::Ht)
                if self.tree.as_ref().is_none_or(|tree| tree == x.tree()) =>
            {
                x.round(truncation)?.map(Into::into)
            }
            (_, Format::Ht) => {
                let (train, tree) = (x.tensor().to_tt()?, self.tree_of(x.tensor().order())?);
                Ht::from_tt(&train, &tree)?.round(truncation)?.map(Into::into)
            }
            (AnyNetwork::Ring(x), Format::Ring) => x.round(truncation)?.map(Into::into),
            (_, Format::Ring) => Ring::from(x.tensor().to_tt()?).round(truncation)?.map(Into::into),
            _ if matches!(self.method, Some(CompressMethod::Als | CompressMethod::Mals)) => {
                self.fitted_train((&x.tensor().to_tt()?).into(), None)?
            }
            (AnyNetwork::BlockTt(x), _) => BlockTt::round(x, truncation)?.map(Into::into),
            (AnyNetwork::Tt(x), _) => x.round_with(truncation, &self.control)?.map(Into::into),
            _ => x.tensor().to_tt()?.round_with(truncation, &self.control)?.map(Into::into),
        })
    }

    /// A CP tensor of lower rank, or `x` itself where the cap allows it and no lower rank will do.
    fn fewer_terms<T: Scalar>(&self, x: &Cp<T>) -> Result<Fit<Cp<T>>> {
        let cap = self.truncation.caps(OPERATION, 1)?[0];
        let unchanged = || Fit::new(x.clone(), Report::new(Stop::Converged, 0.0));
        let searches = self.truncation.allowed_error(1.0).is_some_and(|error| error > 0.0);
        if cap >= x.rank() && (!searches || x.rank() == 1) {
            return Ok(unchanged());
        }
        let fewer = Self {
            truncation: self.truncation.clone().with_rank(cap.min(x.rank() - 1)),
            ..self.clone()
        };
        let fit = fewer.cp((&x.to_tt()?).into(), (!searches).then_some(x))?;
        Ok(if cap >= x.rank() && !fit.report.converged() { unchanged() } else { fit })
    }

    /// A sequentially truncated HOSVD, in which an orthogonalized core stands for each unfolding.
    fn train_to_tucker<T: Scalar>(&self, x: &Tt<T>) -> Result<Fit<Tucker<T>>> {
        self.control.check(OPERATION)?;
        TtTucker::from_tt(x, &self.truncation)?.try_map(|x| x.to_tucker())
    }
}

impl TtTuckerSvd {
    /// Converts a network in its own modes, or lowers its ranks if it has this format. What lies on its
    /// padding does not count toward the error.
    pub fn convert<T: Scalar>(&self, x: &Folded<T>) -> Result<Fit<Folded<T>>> {
        without_padding(x, &self.truncation, &|truncation| {
            let fit = match x.network() {
                AnyNetwork::TtTucker(x) => x.round(&truncation),
                _ => TtTucker::from_tt(&*x.to_masked_tt()?, &Truncation::exact())?
                    .value
                    .round(&truncation),
            };
            Ok(fit?.map(AnyNetwork::from))
        })
    }
}

/// The result of `approximate`, folded as `x` is. The tolerance, the error and the verdict are those of the
/// array alone, not of its padding too.
fn without_padding<T: Scalar>(
    x: &Folded<T>,
    truncation: &Truncation,
    approximate: &dyn Fn(Truncation) -> Result<Fit<AnyNetwork<T>>>,
) -> Result<Fit<Folded<T>>> {
    let refold = |network| Folded::new(network, x.folding().cloned());
    if !x.is_padded() {
        return approximate(truncation.clone())?.try_map(refold);
    }
    let (norm, mut tighter) = (x.scaled_norm()?, truncation.clone());
    if let Some(tolerance) = truncation.relative_tolerance().filter(|_| !norm.is_zero()) {
        tighter =
            tighter.with_tolerance(tolerance * norm.ratio(x.network().tensor().scaled_norm()?));
    }
    let mut fit = approximate(tighter)?.try_map(refold)?;
    let error = fit.value.to_masked_tt()?.relative_error(&*x.to_masked_tt()?)?;
    fit.report.remeasure(error, truncation.allowed_relative(norm.mantissa(), norm.exponent()));
    Ok(fit)
}
