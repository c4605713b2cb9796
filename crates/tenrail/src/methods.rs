#![doc = include_str!("methods.md")]

// The page's names are links, which rustdoc resolves through these.
use crate::formats::{Tt, operators};
use crate::learn::kernel::{TensorKernel, UnfoldingProduct};
use crate::solve::{dynamics::*, manifold::*, optimize::*, truncated::*};
use crate::{decomp::*, deep::*, learn::*, signal::*, solve::*, tensorize::*};
use crate::{learn, linalg, solve};
