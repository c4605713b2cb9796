//! The networks that have loops, MERA and PEPS, which are none of the formats.

use tenrail::deep::{Mera, MeraFit, MeraLayout, Peps, Trainer};
use tenrail::formats::Scaled;
use tenrail::{Complex64, Dtype, Matrix, Record, Rng, Scalar, Stored, Tensor, ensure};

use crate::data::{Data, common_dtype};
use crate::error::Result;
use crate::options::{Options, Outcome, set};

/// A MERA, or a PEPS of any element type, in its stored form. Reading that costs little beside a
/// contraction, whose boundary is rounded to the options' goal, and is exact without one.
#[derive(Debug, Clone)]
pub struct Loops(Record);

/// Operators, each with the site or the sites that it acts on.
type Terms<S = Vec<usize>> = [(S, Data)];

fn terms<T: Scalar, S: Clone>(terms: &Terms<S>) -> Result<Vec<(S, Matrix<T>)>> {
    let term = |(sites, x): &(S, Data)| Ok((sites.clone(), x.dense::<T>()?.matrix()?.to_matrix()?));
    terms.iter().map(term).collect()
}

impl Loops {
    /// The kinds of record that it holds.
    pub const KINDS: [&str; 2] = ["mera", "peps"];

    /// The network of a record, once that is known to be sound.
    pub fn from_record(record: Record) -> Result<Self> {
        let loops = Self(record);
        if loops.0.kind() == "mera" {
            loops.mera()?;
        } else {
            loops.grid()?;
        }
        Ok(loops)
    }

    /// The stored form.
    pub fn record(&self) -> &Record {
        &self.0
    }

    /// The PEPS of these cores, `columns` in a row.
    pub fn peps(columns: usize, cores: &[Data]) -> Result<Self> {
        ensure!(!cores.is_empty(), invalid, "PEPS", "a network needs at least one core");
        with_dtype!(common_dtype(cores), T => {
            let cores = cores.iter().map(Data::to_tensor::<T>).collect::<Result<_>>()?;
            Ok(Self(Peps::new(columns, cores)?.to_record()))
        })
    }

    /// A PEPS of normal cores, on a square lattice or a honeycomb.
    pub fn random_peps(
        [rows, columns, size, rank]: [usize; 4],
        honeycomb: bool,
        seed: u64,
    ) -> Result<Self> {
        let random = if honeycomb { Peps::<f64>::random_honeycomb } else { Peps::random };
        Ok(Self(random(rows, columns, size, rank, &mut Rng::new(seed))?.to_record()))
    }

    /// The element type of the cores.
    pub fn dtype(&self) -> Dtype {
        common_dtype(&self.cores())
    }

    /// Copies of the cores.
    pub fn cores(&self) -> Vec<Data> {
        let cores = |dtype| {
            with_dtype!(dtype, T => {
                let cores = self.0.get::<Vec<Tensor<T>>>("cores").ok()?;
                Some(cores.into_iter().map(Data::from).collect())
            })
        };
        [Dtype::F32, Dtype::F64, Dtype::C32, Dtype::C64]
            .into_iter()
            .find_map(cores)
            .unwrap_or_default()
    }

    /// The tensor, with a mode for each site.
    pub fn expanded(&self) -> Result<Data> {
        if self.0.kind() == "mera" {
            return Ok(self.mera()?.to_dense()?.into());
        }
        with_dtype!(self.dtype(), T => Ok(Peps::<T>::from_record(&self.0)?.to_dense()?.into()))
    }

    /// The MERA that it is.
    pub fn mera(&self) -> Result<Mera> {
        Ok(Mera::from_record(&self.0)?)
    }

    /// A MERA's density matrix of some sites.
    pub fn reduced_density(&self, sites: &[usize]) -> Result<Data> {
        Ok(Tensor::from(self.mera()?.reduced_density(sites)?).into())
    }

    /// A MERA's expectation of a sum of operators, each on some sites.
    pub fn energy(&self, sum: &Terms) -> Result<f64> {
        Ok(self.mera()?.energy(&terms(sum)?)?)
    }

    /// A MERA's inner product with the outer product of each sample's features.
    pub fn scores(&self, features: Data) -> Result<Data> {
        let scores = self.mera()?.scores(&features.into_tensor()?)?.into_iter().map(Scaled::value);
        Ok(Tensor::from(scores.collect::<tenrail::Result<Vec<f64>>>()?).into())
    }

    /// The rows and the columns of a PEPS.
    pub fn grid(&self) -> Result<(usize, usize)> {
        with_dtype!(self.dtype(), T => Ok(Peps::<T>::from_record(&self.0)?.grid()))
    }

    fn peps_of<T: Scalar>(&self) -> Result<Peps<T>> {
        let cores = self.cores().into_iter().map(Data::into_tensor).collect::<Result<_>>()?;
        Ok(Peps::new(self.grid()?.1, cores)?)
    }

    /// The product of a PEPS with a vector at each site, which is not conjugated.
    pub fn score(&self, features: &[Data], options: &Options) -> Result<Outcome<Complex64>> {
        with_dtype!(self.dtype().promote(common_dtype(features)), T => {
            let vectors = features.iter().map(|x| Ok(x.to_tensor::<T>()?.into_vec()));
            let vectors = vectors.collect::<Result<Vec<_>>>()?;
            let fit = self.peps_of::<T>()?.score(&vectors, &options.truncation())?;
            Ok(Outcome::new(fit.try_map(|x| x.value())?.map(Scalar::cast), options))
        })
    }

    /// The inner product of two PEPS, with `self` conjugated.
    pub fn dot(&self, other: &Self, options: &Options) -> Result<Outcome<Complex64>> {
        with_dtype!(self.dtype().promote(other.dtype()), T => {
            let fit = self.peps_of::<T>()?.dot(&other.peps_of()?, &options.truncation())?;
            Ok(Outcome::new(fit.try_map(|x| x.value())?.map(Scalar::cast), options))
        })
    }

    /// A PEPS's expectation of a product of operators, each on one site.
    pub fn expectation(&self, of: &Terms<usize>, options: &Options) -> Result<Outcome<Complex64>> {
        with_dtype!(self.dtype().promote(common_dtype(of.iter().map(|term| &term.1))), T => {
            let product = terms::<T, _>(of)?;
            let views: Vec<_> = product.iter().map(|(site, x)| (*site, x.view())).collect();
            let fit = self.peps_of::<T>()?.expectation(&views, &options.truncation())?;
            Ok(Outcome::new(fit.map(Scalar::cast), options))
        })
    }
}

request! {
    /// Makes a real MERA on a chain.
    pub struct MakeMera takes ["max_iters"] {
        /// The number of sites, the size of each, and the largest rank.
        layout: [usize; 3],
        /// The sites that an isometry joins: 2 or 3.
        block: usize = 2,
        /// Close the chain.
        periodic: bool,
        /// One core ends the network once at most this many sites are left.
        top: Option<usize>,
        /// The length of a descent's steps.
        rate: Option<f64>,
        /// A MERA of the same layout to descend from.
        guess: Option<Loops>,
    }
}

impl MakeMera {
    fn layers(&self) -> Result<MeraLayout> {
        let ([sites, size, rank], block) = (self.layout, self.block);
        require!(block == 2 || block == 3, Value, "`block` is {block}, but must be 2 or 3");
        let layers = if block == 2 { MeraLayout::binary } else { MeraLayout::ternary };
        Ok(set(layers(sites, size, rank).periodic(self.periodic), self.top, MeraLayout::top))
    }

    fn descent(&self, options: &Options) -> Result<MeraFit> {
        let start = self.guess.as_ref().map(Loops::mera).transpose()?;
        let trainer = iterating!(set(Trainer::new(), self.rate, Trainer::rate), options);
        Ok(set(MeraFit::new(self.layers()?), start.as_ref(), MeraFit::start).trainer(trainer))
    }

    /// The MERA of these cores.
    pub fn of_cores(&self, cores: &[Data]) -> Result<Loops> {
        let cores = cores.iter().map(Data::to_tensor).collect::<Result<_>>()?;
        Ok(Loops(Mera::new(self.layers()?, cores)?.to_record()))
    }

    /// One of uniformly random isometries.
    pub fn random(&self, options: &Options) -> Result<Loops> {
        Ok(Loops(Mera::random(self.layers()?, &mut Rng::new(options.seed))?.to_record()))
    }

    /// A local minimum of the energy of a sum of operators, each on some sites.
    pub fn ground_state(&self, sum: &Terms, options: &Options) -> Result<Outcome<Loops>> {
        let fit = self.descent(options)?.ground_state(&terms(sum)?)?;
        Ok(Outcome::new(fit.map(|mera| Loops(mera.to_record())), options))
    }

    /// The one that is nearest to an array or a network over its norm.
    pub fn nearest(&self, x: &Data, options: &Options) -> Result<Outcome<Loops>> {
        let (method, held) = (self.descent(options)?, x.typed::<f64>()?);
        let fit = match held.network() {
            Ok(network) => method.approximate_tt(&network.to_tt()?)?,
            Err(_) => method.approximate(x.dense::<f64>()?.view()?)?,
        };
        Ok(Outcome::new(fit.map(|mera| Loops(mera.to_record())), options))
    }
}
