//! Correlations of views of the same samples, and linear embeddings. Samples lie in rows.

use tenrail::decomp::TtSvd;
use tenrail::formats::{BlockTt, TtMatrix};
use tenrail::shape::prime_factors;
use tenrail::solve::{self, Eigenpairs, Embedding, TensorCca, class_means};
use tenrail::{Fit, Scalar, Tensor, Truncation, ensure};

use super::operand::{Side, columns, matrix_shape, operator, row_modes, vectors};
use super::plan::Plan;
use super::spectral::{Found, Spectrum, pairs, triplets};
use crate::data::{Data, common_dtype};
use crate::defaults;
use crate::error::Result;
use crate::options::{Options, pick};

/// The most features of a train whose vectors tensor CCA gives as a matrix.
const MATRIX_FEATURES: usize = 1 << 20;

/// The views, with a vector as one column, once they are known to have the same samples.
fn checked(views: &[Data]) -> Result<Vec<Data>> {
    let as_matrix = |view: &Data| match view.shape()[..] {
        [rows] => {
            with_dtype!(view.dtype(), T => Ok(view.to_tensor::<T>()?.reshape(&[rows, 1])?.into()))
        }
        _ => Ok(view.clone()),
    };
    let views = views.iter().map(as_matrix).collect::<Result<Vec<Data>>>()?;
    for (k, view) in views.iter().enumerate() {
        let (rows, first) = (matrix_shape(view)?[0], views[0].shape()[0]);
        let fault = format!("view {k} has {rows} rows, but view 0 has {first}");
        ensure!(rows == first, shape, "views", "{fault}: each row is a sample");
    }
    Ok(views)
}

/// The modes of the samples of checked views. Where no view has its own, all the samples go in the
/// last core, which keeps the ranks below the features.
fn sample_modes(views: &[Data]) -> Vec<usize> {
    views.iter().find_map(row_modes).unwrap_or_else(|| {
        let order = views.iter().map(|view| prime_factors(view.shape()[1]).len()).max();
        [vec![1; order.unwrap_or(1) - 1], vec![views[0].shape()[0]]].concat()
    })
}

fn operators<T: Scalar>(views: &[Data]) -> Result<Vec<TtMatrix<T>>> {
    let samples = sample_modes(views);
    views.iter().map(|view| operator(view, Side::Rows(Some(&samples)))).collect()
}

/// A view as a TT-matrix over these modes of the samples. A dense one has all its features in the last core.
fn unfolded<T: Scalar>(view: &Data, samples: &[usize]) -> Result<TtMatrix<T>> {
    if row_modes(view).is_some() {
        return operator(view, Side::Rows(None));
    }
    let (features, matrix) =
        ([vec![1; samples.len() - 1], vec![view.shape()[1]]].concat(), view.dense::<T>()?);
    Ok(TtSvd::new(Truncation::exact()).decompose_matrix(matrix.view()?, samples, &features)?.value)
}

/// Brings the features of a dense view to a like spread, and returns their factors.
fn equalize<T: Scalar>(view: &mut Data) -> Result<Vec<f64>> {
    let mut matrix = view.to_tensor::<T>()?.into_matrix(1)?;
    matrix.view().check_finite("cca")?;
    let first = matrix.as_slice()[..matrix.cols()].to_vec();
    let mut spreads = vec![0.0f64; first.len()];
    for row in matrix.rows_mut() {
        for ((value, &origin), spread) in row.iter_mut().zip(&first).zip(&mut spreads) {
            *value -= origin;
            *spread = spread.max(value.modulus());
        }
    }
    let factors: Vec<f64> =
        spreads.iter().map(|&spread| if spread > T::TINY { spread.recip() } else { 1.0 }).collect();
    matrix.scale_cols(&factors);
    *view = Tensor::from(matrix).into();
    Ok(factors)
}

request! {
    /// Canonical correlations of two or more views, each of which is centred.
    pub struct Cca takes ["method", "max_iters"] {
        /// For two views: `plain`, `kernel`, `orthogonal`, or `pls` for partial least squares.
        kind: String = Kind::NAMES[0].0.into(),
        /// The number of correlations.
        count: usize = defaults::COUNT,
        /// What is added to the diagonal of each view's `x^H x`.
        ridge: f64 = defaults::RIDGE,
        /// For the kind `plain`, as in [`Svd`](crate::Svd). The values are then covariances.
        sparsity: Option<[f64; 2]>,
    }
}

choices!(Kind: Plain "plain", Kernel "kernel", Orthogonal "orthogonal", Pls "pls");

impl Cca {
    /// The correlations, with each view's vectors as one train. Three views or more get tensor CCA.
    pub fn run(&self, views: &[Data], options: &Options) -> Found {
        let (kind, dtype) = (pick("kind", &self.kind, Kind::NAMES)?, common_dtype(views));
        require!(
            self.sparsity.is_none() || kind == Kind::Plain,
            Value,
            "`sparsity` is for `kind` plain"
        );
        let has_metric = self.sparsity.is_none() && kind != Kind::Pls;
        require!(
            has_metric || self.ridge == 0.0,
            Value,
            "`ridge` goes with neither `sparsity` nor pls"
        );
        let views = checked(views)?;
        if views.len() == 2 {
            let plan = Plan::new(options, dtype, &[])?;
            let is_unused = self.sparsity.is_some() && plan.steps_in_one_core(&views);
            let found = with_dtype!(dtype, T => self.of_two::<T>(views, kind, &plan))?;
            return Ok(found.unused("method", is_unused));
        }
        let (mut outcome, squeeze) = (self.of_many(&views, options)?, options.squeeze);
        for (found, view) in outcome.value.vectors.iter_mut().zip(&views) {
            let modes = prime_factors(view.shape()[1]);
            *found = with_dtype!(dtype, T => columns::<T>(vectors(found, &modes)?, view, squeeze))?;
        }
        Ok(outcome)
    }

    fn of_two<T: Scalar>(&self, mut views: Vec<Data>, kind: Kind, plan: &Plan) -> Found {
        // A penalty and a rank cap depend on the features' units, but plain correlations do not.
        let is_plain = kind == Kind::Plain && self.sparsity.is_none() && self.ridge == 0.0;
        let is_free = is_plain && plan.goal.options.rank.is_empty();
        let factors = views.iter_mut().map(|view| {
            (is_free && row_modes(view).is_none()).then(|| equalize::<T>(view)).transpose()
        });
        let factors = factors.collect::<Result<Vec<_>>>()?;
        // Slices of the features of a dense view are single entries, unless a rank asks for a folding.
        let trains = if self.sparsity.is_some() && plan.goal.options.rank.is_empty() {
            let samples =
                views.iter().find_map(row_modes).unwrap_or_else(|| vec![views[0].shape()[0]]);
            views.iter().map(|view| unfolded::<T>(view, &samples)).collect::<Result<_>>()?
        } else {
            operators::<T>(&views)?
        };
        let (x, y, sweeps) = (&trains[0], &trains[1], plan.sweeps.clone());
        let cca = solve::Cca::from(sweeps.clone()).count(self.count).ridge(self.ridge);
        let mut fit = match (kind, self.sparsity) {
            (Kind::Plain, None) => cca.solve(x, y),
            (Kind::Plain, Some(sparsity)) => cca.sparse(x, y, sparsity),
            (Kind::Kernel, _) => cca.kernel(x, y),
            (Kind::Orthogonal, _) => cca.orthogonal(x, y),
            (Kind::Pls, _) => Embedding::from(sweeps).count(self.count).pls(x, y),
        }?;
        for (found, factors) in [&mut fit.value.left, &mut fit.value.right].into_iter().zip(factors)
        {
            if let Some(factors) = factors {
                let mut matrix = found.to_matrix()?;
                matrix.scale_rows(&factors);
                *found = vectors(&Tensor::from(matrix).into(), &found.shape())?;
            }
        }
        triplets(fit, [&views[0], &views[1]], plan)
    }

    /// Tensor CCA: the mean products of the views' variates, with each view's vectors as a matrix. Those of
    /// a TT-matrix with more than 2^20 features stay a train.
    pub fn tensor(&self, views: &[Data], options: &Options) -> Found {
        let views = checked(views)?;
        let mut outcome = self.of_many(&views, options)?;
        for (found, view) in outcome.value.vectors.iter_mut().zip(&views) {
            if found.is_network() && view.shape()[1] <= MATRIX_FEATURES {
                *found = with_dtype!(found.dtype(), T => Tensor::from(vectors::<T>(found, &[])?.to_matrix()?).into());
            }
        }
        Ok(outcome)
    }

    /// Tensor CCA of checked views. The vectors of a dense view are a matrix, and those of a train a train.
    fn of_many(&self, views: &[Data], options: &Options) -> Found {
        let is_plain = self.kind == Kind::NAMES[0].0 && self.sparsity.is_none();
        require!(is_plain, Usage, "tensor CCA takes neither `kind` nor `sparsity`");
        let is_free = options.method.is_none() && options.rank.is_empty();
        require!(is_free, Usage, "tensor CCA takes neither `method` nor `rank`");
        let dtype = common_dtype(views);
        let plan = Plan::new(options, dtype, &[])?;
        let solver = TensorCca::from(plan.sweeps.clone()).count(self.count).ridge(self.ridge);
        let fit = with_dtype!(dtype, T => of_many::<T>(&solver, views))?;
        Ok(plan.goal.solution(fit))
    }
}

fn of_many<T: Scalar>(solver: &TensorCca, views: &[Data]) -> Result<Fit<Spectrum>> {
    let trains = views.iter().map(|view| unfolded::<T>(view, &view.shape()[..1]));
    let trains = trains.collect::<Result<Vec<_>>>()?;
    let Fit { value, report, .. } = solver.solve_trains(&trains.iter().collect::<Vec<_>>())?;
    let in_form = |(x, view): (BlockTt<T>, &Data)| match row_modes(view) {
        Some(_) => Ok(Data::from_network(x)),
        None => Ok(Tensor::from(x.to_matrix()?).into()),
    };
    let vectors = value.vectors.into_iter().zip(views).map(in_form).collect::<Result<_>>()?;
    Ok(Fit::new(Spectrum { values: value.values, vectors, ..Spectrum::default() }, report))
}

request! {
    /// Directions of a classical linear embedding.
    pub struct Embed takes ["method", "max_iters"] {
        /// Of samples: `pca`, `lda`, `opls`, `lpp`, `olpp`, `npp` or `onpp`. Of squared distances:
        /// `mds`. Of a graph: `ratio-cut` or `normalized-cut`.
        kind: String,
        /// The number of directions.
        count: usize = defaults::COUNT,
        /// What is added to the diagonal of the metric: for `lda`, `opls`, `lpp`, `npp` and `normalized-cut`.
        ridge: f64 = defaults::RIDGE,
        /// The weights between the samples, for the four projections that preserve them.
        graph: Option<Data>,
        /// The targets, for `opls`.
        y: Option<Data>,
        /// In their place, the class of each sample, for `lda`.
        labels: Option<Vec<usize>>,
    }
}

choices!(Projection: Pca "pca", Mds "mds", RatioCut "ratio-cut", NormalizedCut "normalized-cut",
    Lpp "lpp", Olpp "olpp", Npp "npp", Onpp "onpp", Lda "lda", Opls "opls");

impl Embed {
    /// The directions, as eigenpairs.
    pub fn run(&self, x: &Data, options: &Options) -> Found {
        use Projection::{Lda, Lpp, NormalizedCut, Npp, Olpp, Onpp, Opls};
        let kind = pick("kind", &self.kind, Projection::NAMES)?;
        for (name, is_given, is_needed) in [
            ("graph", self.graph.is_some(), matches!(kind, Lpp | Olpp | Npp | Onpp)),
            ("y", self.y.is_some(), kind == Opls),
            ("labels", self.labels.is_some(), kind == Lda),
        ] {
            let fault = if is_given { "takes no" } else { "needs" };
            require!(is_given == is_needed, Usage, "{} {fault} `{name}`", self.kind);
        }
        let has_metric = matches!(kind, Lda | Lpp | Npp | Opls | NormalizedCut);
        require!(
            has_metric || self.ridge == 0.0,
            Value,
            "{} has no metric for a `ridge`",
            self.kind
        );
        let views = [x].into_iter().chain(&self.graph).chain(&self.y).cloned().collect::<Vec<_>>();
        let (dtype, views) = (common_dtype(&views), checked(&views)?);
        let plan = Plan::new(options, dtype, &[])?;
        let method = Embedding::from(plan.sweeps.clone()).count(self.count).ridge(self.ridge);
        let labels = self.labels.as_deref().unwrap_or_default();
        with_dtype!(dtype, T => pairs(embed::<T>(&method, kind, &views, labels)?, x, &plan))
    }
}

fn embed<T: Scalar>(
    method: &Embedding,
    kind: Projection,
    views: &[Data],
    labels: &[usize],
) -> Result<Fit<Eigenpairs<T>>> {
    use Projection::*;
    let x = match kind {
        Mds | RatioCut | NormalizedCut => vec![operator::<T>(&views[0], Side::Rows(None))?],
        _ => operators(views)?,
    };
    Ok(match kind {
        Pca => method.pca(&x[0]),
        Mds => method.mds(&x[0]),
        RatioCut => method.ratio_cut(&x[0]),
        NormalizedCut => method.normalized_cut(&x[0]),
        Lpp => method.lpp(&x[0], &x[1]),
        Olpp => method.olpp(&x[0], &x[1]),
        Npp => method.npp(&x[0], &x[1]),
        Onpp => method.onpp(&x[0], &x[1]),
        Lda => method.lda(&x[0], &class_means(x[0].row_sizes(), labels)?),
        Opls => method.opls(&x[0], &x[1]),
    }?)
}
