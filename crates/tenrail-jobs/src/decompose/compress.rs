//! An array or a network into a network: compressing, rounding and converting.

use tenrail::decomp::{self, Format, TtTuckerSvd};
use tenrail::{Fit, Scalar, shape};

use crate::data::{Data, Held, erased};
use crate::defaults;
use crate::error::Result;
use crate::options::{Options, Outcome, pick, set};

request! {
    /// Approximates a dense array, a sparse array or a network by a network.
    pub struct Compress takes ["method", "max_iters", "start"] {
        /// One of [`FORMATS`](Self::FORMATS). If it is empty, a network keeps its own.
        format: String = defaults::FORMAT.into(),
        /// The modes to fold into first.
        shape: Vec<usize>,
        /// For `tt-matrix`, the rows and the columns of each core.
        pairs: Vec<(usize, usize)>,
        /// The dimension tree of `ht`, such as `((0,1),(2,3))`.
        tree: Option<String>,
        /// Keep the factors of `cp` or `tucker` nonnegative.
        nonneg: bool,
        /// The tolerance where the options set no goal.
        default_tol: f64 = defaults::COMPRESS_TOL,
        /// There, give a [large sparse array](defaults::LARGE_SPARSE) a rank instead.
        caps_large_sparse: bool = true,
    }
}

impl Compress {
    /// Each format's name, and what [`decomp::Compress`] calls it if it makes it.
    pub const FORMATS: &[(&str, Option<Format>)] = &[
        ("tt", Some(Format::Tt)),
        ("qtt", Some(Format::Qtt)),
        ("tt-matrix", Some(Format::TtMatrix)),
        ("cp", Some(Format::Cp)),
        ("tucker", Some(Format::Tucker)),
        ("tt-tucker", None),
        ("ht", Some(Format::Ht)),
        ("ring", Some(Format::Ring)),
        ("auto", Some(Format::Auto)),
    ];

    /// Rounding or converting: by default it keeps the format, and loses only rounding noise.
    pub fn lossless() -> Self {
        Self::default().format("").default_tol(defaults::LOSSLESS_TOL).caps_large_sparse(false)
    }

    /// The network. Its report has the true error.
    pub fn run(&self, x: &Data, options: &Options) -> Result<Outcome<Data>> {
        let (own, keeps) = (x.describe().format, self.format.is_empty());
        require!(x.is_network() || !keeps, Operand, "a plain array must be compressed first");
        let format = pick("format", if keeps { own } else { &self.format }, Self::FORMATS)?;
        let is_large = x.is_sparse() && shape::saturating_len(&x.shape()) > defaults::LARGE_SPARSE;
        let is_capped = self.caps_large_sparse && is_large && format != Some(Format::Auto);
        let default_rank =
            (is_capped && !options.has_goal()).then_some(defaults::LARGE_SPARSE_RANK);
        let (options, dtype) =
            (set(options.clone(), default_rank.map(|r| [r]), Options::rank), options.dtype([x]));
        let goal = options.goal(self.default_tol, dtype);
        let Some(format) = format else {
            return Ok(goal.approximation(self.tt_tucker(x, &goal.options)?));
        };
        let method = self.method(format, own == "cp", &goal.options)?;
        let fit = with_dtype!(dtype, T => decompose::<T>(&method, x, options.start.as_ref()))?;
        let mut outcome = goal.approximation(fit.map(|network| network.like(x)));
        let notes = &mut outcome.report.notes;
        let candidates = (format == Format::Auto).then(|| std::mem::take(notes));
        let is_direct = outcome.report.iterations == 0 && format != Format::Cp;
        let outcome = outcome.unused("max_iters", options.max_iters.is_some() && is_direct);
        Ok(Outcome { default_rank, candidates, ..outcome })
    }

    /// The library's decomposition, for an input that may already be CP.
    pub(super) fn method(
        &self,
        format: Format,
        is_cp: bool,
        options: &Options,
    ) -> Result<decomp::Compress> {
        let has_rank = is_cp || !options.rank.is_empty() || options.start.is_some();
        let ends = format != Format::Cp || has_rank || options.tol != Some(0.0);
        require!(ends, Usage, "with `format` cp, `tol` 0 needs `rank`");
        let mut method = decomp::Compress::new(format, options.truncation());
        if !self.shape.is_empty() {
            let fault = "tt-matrix takes rows by columns for each core in `shape`";
            require!(format != Format::TtMatrix, Value, "{fault}");
            method = method.modes(&self.shape);
        }
        if !self.pairs.is_empty() {
            let fault = "rows by columns in `shape` are for `format` tt-matrix";
            require!(format == Format::TtMatrix, Value, "{fault}");
            method = method.pairs(&self.pairs);
        }
        method =
            set(method, self.tree.as_deref().map(str::parse).transpose()?, decomp::Compress::tree);
        method = set(method, options.named(&format.methods())?, decomp::Compress::method);
        Ok(iterating!(method.nonnegative(self.nonneg), options))
    }

    fn tt_tucker(&self, x: &Data, options: &Options) -> Result<Fit<Data>> {
        let iterates =
            options.method.is_some() || options.max_iters.is_some() || options.start.is_some();
        let is_plain = self.shape.is_empty() && self.pairs.is_empty() && self.tree.is_none();
        require!(is_plain && !iterates, Value, "tt-tucker takes only `tol`, `rank` and `seed`");
        require!(!self.nonneg, Value, "tt-tucker cannot be kept nonnegative");
        Ok(with_dtype!(x.dtype(), T => tt_tucker::<T>(x, options))?.map(|network| network.like(x)))
    }
}

pub(crate) fn decompose<T: Scalar>(
    method: &decomp::Compress,
    x: &Data,
    start: Option<&Data>,
) -> Result<Fit<Data>> {
    let (x, start) = (x.astype(T::DTYPE)?, start.map(Data::typed::<T>).transpose()?);
    Ok(erased(match (x.own::<T>(), start.as_deref().map(Held::network).transpose()?) {
        (Held::Network(x), None) => method.convert(x)?,
        (Held::Sparse(x), start) => method.decompose_sparse_from(x, start)?,
        (_, Some(start)) => method.decompose_from(x.dense::<T>()?.view()?, start)?,
        (dense, None) => method.decompose(dense.view()?)?,
    }))
}

fn tt_tucker<T: Scalar>(x: &Data, options: &Options) -> Result<Fit<Data>> {
    let method =
        TtTuckerSvd::new(options.truncation()).seed(options.seed).control(options.control.clone());
    Ok(match x.as_network::<T>().filter(|x| !x.network().is_operator()) {
        Some(x) => erased(method.convert(x)?),
        None => erased(method.decompose(x.dense::<T>()?.view()?)?),
    })
}
