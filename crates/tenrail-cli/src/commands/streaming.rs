//! `tenrail compress` on a file that is read in blocks, by one process or by several.

use tenrail::decomp::{Blocked, Compress};
use tenrail::io::{Source, Streamed};
use tenrail::{Scalar, shape};

use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::flags::{Memory, Target};
use crate::output::Output;
use crate::summary::Summary;
use crate::team::total;

/// In memory, a decomposition takes up to about this many times the array's size.
const IN_MEMORY: f64 = 3.0;

/// The file to stream, unless the array is to be decomposed in memory.
pub(super) fn choose<T: Scalar>(
    context: &Context,
    source: &Source,
    compress: &Compress,
    (memory, has_start): (&Memory, bool),
) -> Result<Option<Streamed>> {
    let is_shared = context.team().is_some_and(|team| team.get().count() > 1);
    let file = context.in_files(|| source.streamed())?;
    let bytes = match &file {
        Some(file) => shape::saturating_len(file.shape()) as f64 * size_of::<T>() as f64,
        None => source.path().metadata().map_or(0.0, |file| file.len() as f64),
    };
    if !is_shared && IN_MEMORY * bytes <= memory.bytes(context) as f64 {
        return Ok(None);
    }
    if file.is_some() && !has_start && compress.takes_blocks() {
        return Ok(file);
    }
    if !is_shared && !memory.is_given() {
        return Ok(None);
    }
    Err(Failure::failed(format!(
        "{}, only a .npy file can be compressed: to tt, qtt, tt-matrix or tucker by a direct method, or \
         to cp, and without --start",
        if is_shared { "across processes" } else { "within this --memory" }
    )))
}

pub(super) fn run<T: Scalar>(
    context: &Context,
    file: &Streamed,
    (compress, target): (&Compress, &Target),
    memory: usize,
    output: &Output<'_>,
) -> Result<Summary> {
    let team = context.team();
    let blocked = team.iter().fold(Blocked::<T>::new(file), |x, team| x.team(team.get()));
    let blocked = blocked.memory(memory);
    let fit = compress.decompose_blocked(&blocked)?;
    let mut summary =
        Summary::new(context).network(&fit.value).approximation(context, &fit.report, target);
    let mut passes = blocked.traffic().passes;
    if let Some(team) = team {
        summary = team.report(summary)?;
        passes = total(team.get(), passes)?;
    }
    // Nothing is written until every process has come this far.
    output.network_within(&fit.value, memory)?;
    Ok(summary.with("passes", (passes * 1e6).round() / 1e6))
}
