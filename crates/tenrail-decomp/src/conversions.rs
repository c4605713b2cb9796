//! The conversions of references into an operand that may be dense, sparse or a network.

/// Implements `From` for dense arrays, sparse ones and trains, and for any further sources listed.
macro_rules! conversions {
    ($operand:ident $(, $source:ty => $variant:ident)*) => {
        conversions!(@each $operand,
            TensorView<'a, T> => Dense,
            &TensorView<'a, T> => Dense,
            &'a Tensor<T> => Dense,
            &'a Matrix<T> => Dense,
            &'a SparseTensor<T> => Sparse,
            &'a Tt<T> => Tt
            $(, $source => $variant)*
        );
    };
    (@each $operand:ident, $($source:ty => $variant:ident),+) => {$(
        impl<'a, T: Scalar> From<$source> for $operand<'a, T> {
            #[allow(clippy::useless_conversion, reason = "some sources are already what the variant holds")]
            fn from(x: $source) -> Self {
                Self::$variant(x.into())
            }
        }
    )+};
}

pub(crate) use conversions;
