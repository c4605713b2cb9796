//! Networks as named NumPy arrays. docs/files.md lists the names.

mod archive;
mod scipy;

use std::fs::File;
use std::io::{Seek, Write};

use tenrail_core::{Dtype, Scalar, TensorView};
use tenrail_formats::{AnyNetwork, BlockTt, Cp, Folded, Ht, Ring, Tt, TtMatrix, TtTucker, Tucker};

pub(crate) use self::archive::{Reader, Writer};
use crate::content::Content;
use crate::error::{Cause, unsupported};
use crate::named::{self, Chooser, Entry};
use crate::parts::{factors, fold};

/// What an archive holds: a format, and the names of its numeric arrays in order.
struct Plan {
    format: String,
    names: Vec<String>,
}

impl Plan {
    /// `None` for an archive of plain arrays.
    fn of(archive: &mut Reader<'_>) -> Result<Option<Self>, Cause> {
        let stated = archive.has("format").then(|| archive.text("format")).transpose()?;
        let Some(format) = stated.or(guess(archive)?.map(String::from)) else { return Ok(None) };
        let with_factors = |first: &str| {
            Ok::<_, Cause>([vec![first.into()], archive.numbered("factor")?].concat())
        };
        let names = match format.as_str() {
            "csr" | "csc" | "coo" => vec!["data".into()],
            "ht" => archive.numbered("node")?,
            "tt" | "tt_matrix" | "ring" => archive.numbered(core_prefix(archive))?,
            "cp" if archive.has("weights") => with_factors("weights")?,
            "cp" => archive.numbered(if archive.has("arr_0") { "arr" } else { "factor" })?,
            "tucker" => with_factors("core")?,
            "tt_tucker" => [archive.numbered("core")?, archive.numbered("factor")?].concat(),
            other => return Err(unsupported(format!("its format {other:?} is unknown"))),
        };
        Ok(Some(Self { format, names }))
    }
}

fn core_prefix(archive: &Reader<'_>) -> &'static str {
    if archive.has("arr_0") { "arr" } else { "core" }
}

/// The format of an archive that names none, from its arrays' names and shapes.
fn guess(archive: &mut Reader<'_>) -> Result<Option<&'static str>, Cause> {
    let names = archive.names();
    if archive.has("factor_0") || archive.has("factor_1") {
        return Ok(Some(match (archive.has("core"), archive.has("core_0")) {
            (true, _) => "tucker",
            (_, true) => "tt_tucker",
            _ => "cp",
        }));
    }
    if archive.has("tree") && archive.has("node_0") {
        return Ok(Some("ht"));
    }
    let first = format!("{}_0", core_prefix(archive));
    let shape = if archive.has(&first) { archive.header(&first)?.shape } else { Vec::new() };
    // `numpy.savez(path, x, y)` names its arrays as it would cores, but they differ in order.
    let numbered = names.iter().filter(|name| name.starts_with("arr_"));
    if !numbered
        .map(|name| archive.header(name))
        .all(|header| header.is_ok_and(|header| header.shape.len() == shape.len()))
    {
        return Ok(None);
    }
    Ok(match (names.len(), &shape[..]) {
        (2.., [rank, _, _]) if *rank > 1 => Some("ring"),
        (1, [1, _, 1]) | (2.., [_, _, _]) => Some("tt"),
        (1, [1, _, _, 1]) | (2.., [_, _, _, _]) => Some("tt_matrix"),
        (2.., [_, _]) if first == "arr_0" => Some("cp"),
        _ => None,
    })
}

/// What is to be read from an archive.
pub(crate) enum Part {
    /// A network or a sparse array, of this type.
    Whole(Dtype),
    Array(Entry),
}

pub(crate) fn open(file: &File, chooser: Chooser<'_>) -> Result<Part, Cause> {
    let mut archive = Reader::new(file)?;
    let (plan, names) = (Plan::of(&mut archive), archive.names());
    let is_stated = archive.has("format") && plan.is_ok();
    let wanted = chooser(if is_stated { &[] } else { &names });
    if wanted.is_none()
        && let Some(plan) = plan?
    {
        return Ok(Part::Whole(archive.dtype(&plan.names)?));
    }
    let mut entries = archive.entries()?;
    // An array that is left out of the list says why.
    let sought = names
        .iter()
        .find(|name| wanted.as_ref().map_or(entries.is_empty(), |wanted| wanted == *name));
    sought.map(|name| archive.header(name)).transpose()?;
    Ok(Part::Array(entries.swap_remove(named::choose(&entries, wanted.as_deref())?)))
}

/// Reads an archive that is one network, or one sparse array.
pub(crate) fn read<T: Scalar>(file: &File) -> Result<Content<T>, Cause> {
    let mut archive = Reader::new(file)?;
    let Plan { format, names } =
        Plan::of(&mut archive)?.ok_or_else(|| unsupported("it holds no network"))?;
    if names == ["data"] {
        return Ok(Content::Sparse(scipy::read(&mut archive, &format)?));
    }
    let mut arrays = archive.tensors::<T>(&names)?;
    let last_rank = arrays.last().and_then(|core| core.shape().last()).copied();
    let network: AnyNetwork<T> = match format.as_str() {
        "tt" if last_rank > Some(1) => BlockTt::new(arrays)?.into(),
        "tt" => Tt::new(arrays)?.into(),
        "tt_matrix" => TtMatrix::new(arrays)?.into(),
        "ring" => Ring::new(arrays)?.into(),
        "ht" => Ht::new(archive.text("tree")?.parse()?, arrays)?.into(),
        "tt_tucker" => {
            let cores = names.iter().filter(|name| name.starts_with("core")).count();
            let factors = factors(arrays.split_off(cores))?;
            TtTucker::new(Tt::new(arrays)?, factors)?.into()
        }
        "cp" if names[0] == "weights" => {
            Cp::new(arrays.remove(0).into_vec(), factors(arrays)?)?.into()
        }
        "cp" => Cp::from_factors(factors(arrays)?)?.into(),
        _ => Tucker::new(arrays.remove(0), factors(arrays)?)?.into(),
    };
    let (shape, order) = (archive.sizes("shape")?, archive.sizes("mode_order")?);
    Ok(Content::Network(fold(network, shape, order)?))
}

pub(crate) fn write_network<T: Scalar>(
    writer: impl Write + Seek,
    folded: &Folded<T>,
) -> Result<(), Cause> {
    let mut archive = Writer::new(writer);
    archive.text("format", &folded.network().format().replace('-', "_"))?;
    match folded.network() {
        AnyNetwork::Tt(train) => archive.numbered("core", &train.to_cores()?)?,
        AnyNetwork::TtMatrix(operator) => archive.numbered("core", &operator.to_cores()?)?,
        AnyNetwork::BlockTt(block) => archive.numbered("core", &block.to_cores()?)?,
        AnyNetwork::Cp(cp) => {
            archive.array("weights", cp.weights())?;
            archive.numbered("factor", cp.factors())?;
        }
        AnyNetwork::Tucker(tucker) => {
            archive.array("core", tucker.core())?;
            archive.numbered("factor", tucker.factors())?;
        }
        AnyNetwork::Ring(ring) => archive.numbered("core", &ring.to_cores()?)?,
        AnyNetwork::Ht(ht) => {
            archive.text("tree", &ht.tree().to_string())?;
            archive.numbered("node", &ht.to_nodes()?)?;
        }
        AnyNetwork::TtTucker(x) => {
            archive.numbered("core", &x.core().to_cores()?)?;
            archive.numbered("factor", x.factors())?;
        }
        other => return Err(unsupported(format!("a {} has no .npz form", other.format()))),
    }
    if let Some(folding) = folded.folding() {
        archive.sizes("shape", folding.shape())?;
        if let Some(order) = folding.mode_order() {
            // A single vector's mode of size 1 is no mode of its cores.
            let single =
                matches!(folded.network(), AnyNetwork::BlockTt(block) if block.count() == 1);
            let dropped = if single { order[order.len() - 1] } else { usize::MAX };
            let kept =
                order.iter().filter(|&&k| k != dropped).map(|&k| k - usize::from(k > dropped));
            archive.sizes("mode_order", &kept.collect::<Vec<_>>())?;
        }
    }
    archive.finish()
}

/// Writes one array, under the name that `numpy.savez` gives it.
pub(crate) fn write_array<T: Scalar>(
    writer: impl Write + Seek,
    array: &TensorView<'_, T>,
) -> Result<(), Cause> {
    let mut archive = Writer::new(writer);
    archive.array("arr_0", array)?;
    archive.finish()
}
