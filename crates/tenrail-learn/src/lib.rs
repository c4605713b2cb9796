//! Supervised learning with tensors: regression, kernels, support tensor machines and discriminants.
//!
//! Each [`Learner`](tenrail_core::model::Learner) here holds parameters, and `fit` gives a
//! [`Model`](tenrail_core::model::Model) that is plain data. Samples lie along axis 0. Centring,
//! intercepts and more than two classes are handled inside. [`catalog()`] offers every model by name.
//!
//! | for | see |
//! |---|---|
//! | weights of low rank | [`LowRankRegression`], [`MultilinearRegression`], [`Holrr`] |
//! | dense weights under a [`Penalty`] | [`PenalizedRegression`] |
//! | latent variables | [`Pcr`], [`Pls`], [`NwayPls`], [`Hopls`] |
//! | [kernels](kernel) | [`KernelHolrr`], [`KernelHopls`], [`GaussianProcess`], [`Amnr`] |
//! | margins | [`Svm`], [`LeastSquaresSvm`], [`SupportMatrixMachine`], [`SupportTensorMachine`], [`KernelSupportTensorRegression`] |
//! | discriminants | [`Hoda`], [`TensorFisher`], [`VolterraFisher`] |
//! | polynomials | [`PolynomialRegression`], [`Volterra`], [`ExponentialMachine`] |

mod catalog;
mod convex;
mod dense;
mod discriminant;
mod features;
mod gp;
mod head;
pub mod kernel;
mod linear;
mod loss;
mod machines;
mod options;
mod polynomial;
mod regression;
mod tiles;
mod weights;

pub use catalog::catalog;
pub use convex::Penalty;
pub use discriminant::{DiscriminantModel, Hoda, TensorFisher, VolterraFisher};
pub use gp::{Amnr, AmnrModel, GaussianProcess, GpModel};
pub use kernel::KernelModel;
pub use linear::LinearModel;
pub use loss::Loss;
pub use machines::{
    KernelSupportTensorRegression, LeastSquaresSvm, RowKernelModel, SupportMatrixMachine,
    SupportTensorMachine, Svm,
};
pub use polynomial::{
    ExmStart, ExponentialMachine, PolynomialRegression, Volterra, VolterraSystem,
};
pub use regression::{
    Holrr, Hopls, KernelHolrr, KernelHopls, LowRankRegression, MultilinearRegression, NwayPls, Pcr,
    PenalizedRegression, Pls, PlsModel,
};
pub use weights::{WeightFormat, Weights};

tenrail_core::serde_through_record! {
    AmnrModel, DiscriminantModel, GpModel, KernelModel, LinearModel, PlsModel, RowKernelModel,
    VolterraSystem, Weights, kernel::TensorKernel, kernel::UnfoldingProduct
}
