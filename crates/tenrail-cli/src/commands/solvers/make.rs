//! `tenrail make`.

use std::path::PathBuf;

use tenrail_jobs::{Make, defaults};

use crate::context::Context;
use crate::failure::Result;
use crate::flags::{one_of, positive};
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
        #[arg(long, value_parser = one_of(Make::BOUNDARIES), default_value = defaults::BOUNDARY)]
        boundary: String,
    },
    /// A chain of spins 1/2: the sum of Jx SxSx + Jy SySy + Jz SzSz - hx Sx - hz Sz
    Chain {
        /// The number of spins
        #[arg(long, value_name = "N", value_parser = positive)]
        sites: usize,
        /// The couplings of neighbours
        #[arg(long, value_name = "JX,JY,JZ", value_parser = numbers::<3>, default_value_t = Numbers(defaults::COUPLINGS), allow_hyphen_values = true)]
        couplings: Numbers<3>,
        /// The fields on every site
        #[arg(long, value_name = "HX,HZ", value_parser = numbers::<2>, default_value_t = Numbers(defaults::FIELDS), allow_hyphen_values = true)]
        fields: Numbers<2>,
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
        #[arg(long, value_name = "R", value_parser = positive, default_value_t = defaults::RANDOM_RANK)]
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

fn repeated(text: &str) -> std::result::Result<(usize, usize), &'static str> {
    let (size, count) = text.split_once('^').unwrap_or((text, "1"));
    let (size, count) = (positive(size)?, positive(count)?);
    if count <= MAX_MODES { Ok((size, count)) } else { Err("there are too many axes") }
}

/// Numbers with commas between them.
#[derive(Debug, Clone, Copy)]
struct Numbers<const N: usize>([f64; N]);

fn numbers<const N: usize>(text: &str) -> std::result::Result<Numbers<N>, String> {
    let parsed: Option<Vec<f64>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
    parsed
        .and_then(|numbers| numbers.try_into().ok())
        .map(Numbers)
        .ok_or(format!("it must be {N} numbers"))
}

impl<const N: usize> std::fmt::Display for Numbers<N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0.map(|number| number.to_string()).join(","))
    }
}

impl Grid {
    fn request(&self) -> Make {
        let shape = self.shape.iter().flat_map(|&(size, count)| vec![size; count]);
        Make::default().shape(Vec::from_iter(shape)).quantized(self.quantized)
    }
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::new(context, args.output.as_deref())?;
    let network = match &args.kind {
        Kind::Laplace { grid, boundary } => grid.request().boundary(boundary).laplace(),
        &Kind::Chain { sites, couplings, fields, periodic } => {
            let job = Make::default().sites(sites).periodic(periodic);
            job.couplings(couplings.0).fields(fields.0).chain()
        }
        Kind::Ones { grid } => grid.request().ones(),
        Kind::Random { grid, rank } => grid.request().rank(*rank).seed(context.seed()).random(),
    }?;
    output.write(&network)
}
