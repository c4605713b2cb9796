//! Exact algebra on networks of any format. A result keeps the format where that has the operation,
//! and is a train otherwise. Nothing is rounded, so ranks add or multiply.

use std::ops::Range;

use tenrail_core::{Error, MatRef, Result, Scalar, Truncation, ensure, shape};

use super::{AnyNetwork, Folded};
use crate::folding::Folding;
use crate::tt::{BlockTt, Tt, TtMatrix};

/// Evaluates `body` for whichever of the listed formats the networks have, or else `other`.
macro_rules! by_format {
    ($x:ident in $($format:ident)|+ => $body:expr, _ => $other:expr) => {
        match $x {
            $(AnyNetwork::$format($x) => AnyNetwork::from($body),)+
            _ => $other,
        }
    };
    ($x:ident, $y:ident in $($format:ident)|+ => $body:expr, _ => $other:expr) => {
        match ($x, $y) {
            $((AnyNetwork::$format($x), AnyNetwork::$format($y)) => AnyNetwork::from($body),)+
            _ => $other,
        }
    };
}

#[derive(Clone, Copy)]
enum Entrywise {
    Sum,
    Difference,
    Product,
}

impl<T: Scalar> AnyNetwork<T> {
    /// Whether it is a TT-matrix.
    pub fn is_operator(&self) -> bool {
        matches!(self, Self::TtMatrix(_))
    }

    /// The train as several vectors, if this network is.
    fn like(&self, train: Tt<T>) -> Result<Self> {
        let is_block = matches!(self, Self::BlockTt(_));
        Ok(if is_block { BlockTt::from_train(train)?.into() } else { train.into() })
    }
}

impl<T: Scalar> Folded<T> {
    /// The network as a train with its modes in the array's order, and zero on any padding.
    pub fn to_tt(&self) -> Result<Tt<T>> {
        let train = self.to_masked_tt()?.into_owned();
        match self.folding().and_then(Folding::mode_order) {
            Some(order) => {
                Ok(train.permute(&shape::inverse_order(order)?, &Truncation::exact())?.value)
            }
            None => Ok(train),
        }
    }

    /// The same as vectors: those that the network holds, or else one.
    pub fn to_vectors(&self) -> Result<BlockTt<T>> {
        match self.network {
            AnyNetwork::BlockTt(_) => BlockTt::from_train(self.to_tt()?),
            _ => BlockTt::from_vectors(&[&self.to_tt()?]),
        }
    }

    /// One of several vectors, which stands for a slice of the array if its last mode picks them.
    pub fn vector(&self, k: usize) -> Result<Self> {
        let (vectors, shape) = (self.to_vectors()?, self.shape());
        let (vector, (last, rest)) = (vectors.vector(k)?, shape.split_last().unzip());
        let rest = rest.filter(|_| !self.is_padded() && last == Some(&vectors.count()));
        Self::standing_for(vector, rest)
    }

    /// A network whose tensor is a reshape of an array of `shape`, or else the array itself.
    pub fn standing_for(
        network: impl Into<AnyNetwork<T>>,
        shape: Option<&[usize]>,
    ) -> Result<Self> {
        let network = network.into();
        let folding = shape.map(|shape| Folding::new(shape, &network.tensor().shape()));
        Self::new(network, folding.transpose()?)
    }

    /// The sum. Both must be folded alike. Two formats that differ, or two trees, give a train.
    ///
    /// ```
    /// # use tenrail_formats::{Cp, Folded, Tt};
    /// let x = Folded::from(Cp::<f64>::random(&[3, 4], 2, &mut tenrail_core::Rng::new(0))?);
    /// let ones = Folded::from(Tt::ones(&[3, 4])?);
    /// assert_eq!([x.add(&x)?, x.add(&ones)?].map(|sum| sum.network().format()), ["cp", "tt"]);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn add(&self, other: &Self) -> Result<Self> {
        self.entrywise(Entrywise::Sum, other)
    }

    /// The difference, on the terms of [`add`](Self::add).
    pub fn sub(&self, other: &Self) -> Result<Self> {
        self.entrywise(Entrywise::Difference, other)
    }

    /// The product entry by entry, on the terms of [`add`](Self::add).
    pub fn hadamard(&self, other: &Self) -> Result<Self> {
        self.entrywise(Entrywise::Product, other)
    }

    fn entrywise(&self, operation: Entrywise, other: &Self) -> Result<Self> {
        use AnyNetwork::{Ht, TtTucker};
        const NAME: &str = "entrywise operation";
        let (x, y) = (&self.network, &other.network);
        shape::check_same(NAME, &self.shape(), &other.shape())?;
        let same_kind = x.is_operator() == y.is_operator();
        ensure!(same_kind, invalid, NAME, "an operator goes only with another");
        let fault = "the networks are folded differently: compress one with the other's modes";
        ensure!(self.folding == other.folding, invalid, NAME, "{fault}");
        macro_rules! apply {
            ($x:expr, $y:expr) => {
                match operation {
                    Entrywise::Sum => $x.add($y)?,
                    Entrywise::Difference => $x.sub($y)?,
                    Entrywise::Product => $x.hadamard($y)?,
                }
            };
        }
        let result = match (x, y, operation) {
            (TtTucker(x), TtTucker(y), Entrywise::Sum) => x.add(y)?.into(),
            (TtTucker(x), TtTucker(y), Entrywise::Difference) => x.add(&y.scale(-T::ONE)?)?.into(),
            (Ht(x), Ht(y), _) if x.tree() == y.tree() => apply!(x, y).into(),
            _ => by_format!(x, y in Tt | TtMatrix | Cp | Tucker | Ring => apply!(x, y),
                _ => x.like(apply!(x.tensor().to_tt()?, &y.tensor().to_tt()?))?),
        };
        Self::new(result, self.folding.clone())
    }

    /// The network times a number.
    pub fn scale(&self, factor: T) -> Result<Self> {
        let x = &self.network;
        let scaled = by_format!(
            x in Tt | TtMatrix | Cp | Tucker | Ring | Ht | TtTucker => x.scale(factor)?,
            _ => x.like(x.tensor().to_tt()?.scale(factor)?)?);
        Self::new(scaled, self.folding.clone())
    }

    /// The complex conjugate.
    pub fn conj(&self) -> Result<Self> {
        let x = &self.network;
        let conjugate = by_format!(x in Tt | TtMatrix | Cp | Tucker | Ring | Ht => x.conj(),
            _ => x.like(x.tensor().to_tt()?.conj())?);
        Self::new(conjugate, self.folding.clone())
    }

    /// The Kronecker product of two operators, or of two other networks' tensors.
    pub fn kron(&self, other: &Self) -> Result<Self> {
        let (x, y) = (&self.network, &other.network);
        let same_kind = x.is_operator() == y.is_operator();
        ensure!(same_kind, invalid, "Kronecker product", "an operator goes only with another");
        Ok(Self::from(by_format!(x, y in TtMatrix | Cp | Tucker => x.kron(y)?,
            _ => self.to_tt()?.kron(&other.to_tt()?)?.into())))
    }

    /// The TT-matrix that is held. Any other network is an error.
    pub fn operator(&self) -> Result<&TtMatrix<T>> {
        match &self.network {
            AnyNetwork::TtMatrix(a) => Ok(a),
            other => Err(Error::invalid("operator", format!("a {} is none", other.format()))),
        }
    }

    /// This operator times another, or vectors. A square one keeps the shape of their array.
    pub fn matmul(&self, x: &Self) -> Result<Self> {
        let a = self.operator()?;
        let product: AnyNetwork<T> = match &x.network {
            AnyNetwork::TtMatrix(b) => return Ok(a.matmul(b)?.into()),
            AnyNetwork::BlockTt(_) => a.apply_block(&x.to_vectors()?)?.into(),
            _ => a.apply(&x.to_tt()?)?.into(),
        };
        let keeps_shape = a.row_sizes() == a.col_sizes() && !x.is_padded();
        Self::standing_for(product, x.folding().filter(|_| keeps_shape).map(Folding::shape))
    }

    /// The transpose of an operator.
    pub fn transpose(&self) -> Result<Self> {
        Ok(self.operator()?.transpose()?.into())
    }

    /// The diagonal of an operator, or the operator that has this tensor on its diagonal.
    pub fn diagonal(&self) -> Result<Self> {
        match &self.network {
            AnyNetwork::TtMatrix(a) => Ok(a.diagonal()?.into()),
            _ => Ok(TtMatrix::from_diagonal(&self.to_tt()?)?.into()),
        }
    }

    /// The network, if its modes are those of its array.
    fn unfolded(&self, operation: &'static str) -> Result<&AnyNetwork<T>> {
        let fault = "the network's modes are not those of its array: take `to_tt()` of it first";
        ensure!(
            self.folding.is_none() && !self.network.is_operator(),
            invalid,
            operation,
            "{fault}"
        );
        Ok(&self.network)
    }

    /// The part at one index of a mode, without that mode. The network must not be folded.
    pub fn select(&self, mode: usize, index: usize) -> Result<Self> {
        let x = self.unfolded("select")?;
        Ok(Self::from(by_format!(x in Cp | Tucker => x.select(mode, index)?,
            _ => x.tensor().to_tt()?.select(mode, index)?.into())))
    }

    /// The part within a range of a mode. The network must not be folded.
    pub fn slice(&self, mode: usize, range: Range<usize>) -> Result<Self> {
        let x = self.unfolded("slice")?;
        Ok(Self::from(by_format!(x in Cp | Tucker => x.slice(mode, range)?,
            _ => x.tensor().to_tt()?.slice(mode, range)?.into())))
    }

    /// The network with `matrix` applied to a mode. It must not be folded.
    pub fn mode_product(&self, mode: usize, matrix: MatRef<'_, T>) -> Result<Self> {
        let x = self.unfolded("mode product")?;
        Ok(Self::from(by_format!(x in Cp | Tucker | Ht => x.mode_product(mode, matrix)?,
            _ => x.tensor().to_tt()?.mode_product(mode, matrix)?.into())))
    }
}
