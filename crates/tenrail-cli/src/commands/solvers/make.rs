//! `tenrail make`.

use std::path::PathBuf;

use tenrail::formats::operators::{Boundary, SpinChain, laplace};
use tenrail::prelude::*;
use tenrail::shape::prime_factors;

use crate::context::Context;
use crate::failure::Result;
use crate::flags::positive;
use crate::output::Output;
use crate::summary::Summary;

/// The most modes that a shape may list.
const MAX_MODES: usize = 1 << 20;

/// Make a ready operator or vector
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  tenrail make laplace --shape 32^10 -o a.tnr
  tenrail make ones --shape 32^10 -o b.tnr
  tenrail make chain --sites 100 -o heisenberg.tnr
  tenrail make chain --sites 50 --couplings 0,0,-4 --fields 2,0 -o ising.tnr")]
pub(crate) struct Args {
    #[command(subcommand)]
    kind: Kind,
    /// Where to write the network (.tnr or .npz), or the array that it expands to
    #[arg(short, long, value_name = "OUT", global = true)]
    output: Option<PathBuf>,
}

#[derive(Debug, clap::Subcommand)]
enum Kind {
    /// The negative Laplacian on a grid of unit spacing: tridiag(-1, 2, -1) along every axis
    Laplace {
        #[command(flatten)]
        grid: Grid,
        /// What lies beyond the grid
        #[arg(long, value_enum, default_value_t = Edge::Dirichlet)]
        boundary: Edge,
    },
    /// A chain of spins 1/2: the sum of Jx SxSx + Jy SySy + Jz SzSz - hx Sx - hz Sz
    Chain {
        /// The number of spins
        #[arg(long, value_name = "N", value_parser = positive)]
        sites: usize,
        /// The couplings of neighbours
        #[arg(long, value_name = "JX,JY,JZ", value_parser = numbers::<3>, default_value = "1,1,1", allow_hyphen_values = true)]
        couplings: [f64; 3],
        /// The fields on every site
        #[arg(long, value_name = "HX,HZ", value_parser = numbers::<2>, default_value = "0,0", allow_hyphen_values = true)]
        fields: [f64; 2],
        /// Couple the last site with the first
        #[arg(long)]
        periodic: bool,
    },
    /// The vector of ones
    Ones {
        #[command(flatten)]
        grid: Grid,
    },
    /// A random train whose norm is near 1
    Random {
        #[command(flatten)]
        grid: Grid,
        /// Its rank
        #[arg(long, value_name = "R", value_parser = positive, default_value_t = 1)]
        rank: usize,
    },
}

#[derive(Debug, clap::Args)]
struct Grid {
    /// The points along each axis; N^D repeats N for D axes
    #[arg(long, value_name = "N[^D],…", value_delimiter = ',', value_parser = repeated, required = true)]
    shape: Vec<(usize, usize)>,
    /// Split each axis into its prime factors
    #[arg(long)]
    quantized: bool,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Edge {
    Dirichlet,
    Neumann,
    Periodic,
}

fn repeated(text: &str) -> std::result::Result<(usize, usize), &'static str> {
    let (size, count) = text.split_once('^').unwrap_or((text, "1"));
    let (size, count) = (positive(size)?, positive(count)?);
    if count <= MAX_MODES { Ok((size, count)) } else { Err("there are too many axes") }
}

fn numbers<const N: usize>(text: &str) -> std::result::Result<[f64; N], String> {
    let parsed: Option<Vec<f64>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
    parsed.and_then(|numbers| numbers.try_into().ok()).ok_or(format!("it must be {N} numbers"))
}

impl Grid {
    /// The digits of each axis.
    fn axes(&self) -> Vec<Vec<usize>> {
        let digits = |size| if self.quantized { prime_factors(size) } else { vec![size] };
        self.shape.iter().flat_map(|&(size, count)| vec![digits(size); count]).collect()
    }

    fn holding(&self, train: Tt<f64>) -> Result<Folded<f64>> {
        let shape: Vec<usize> =
            self.shape.iter().flat_map(|&(size, count)| vec![size; count]).collect();
        let folding = Folding::new(&shape, &train.shape())?;
        Ok(Folded::new(train, folding)?)
    }
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::new(context, args.output.as_deref())?;
    let network: Folded<f64> = match &args.kind {
        Kind::Laplace { grid, boundary } => {
            let boundaries = [Boundary::Dirichlet, Boundary::Neumann, Boundary::Periodic];
            laplace(&grid.axes(), boundaries[*boundary as usize])?.into()
        }
        &Kind::Chain { sites, couplings: [x, y, z], fields: [across, along], periodic } => {
            SpinChain::new(sites)
                .couplings(x, y, z)
                .fields(across, along)
                .periodic(periodic)
                .build()?
                .into()
        }
        Kind::Ones { grid } => grid.holding(Tt::ones(&grid.axes().concat())?)?,
        Kind::Random { grid, rank } => {
            grid.holding(Tt::random(&grid.axes().concat(), *rank, &mut Rng::new(context.seed()))?)?
        }
    };
    output.network(&network)?;
    Ok(Summary::new(context).network(&network))
}
