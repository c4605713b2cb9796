//! Operations on a value's indices: contractions, broadcasts and gathers, with their adjoints.

use tenrail_core::{Error, Result, Scalar, Tensor, TensorView, contract_network, ensure, shape};
use tenrail_linalg::vector;

use super::NAME;
use super::entrywise::zip;

type Operand<'a, T> = (&'a Tensor<T>, &'a [usize]);

pub(super) fn contract<T: Scalar>(
    a: Operand<'_, T>,
    b: Operand<'_, T>,
    output: &[usize],
) -> Result<Tensor<T>> {
    if a.1 == output && b.1 == output && a.0.shape() == b.0.shape() && a.0.order() == output.len() {
        return Ok(zip(a.0.clone(), b.0, |a, b| a * b));
    }
    // The product has the free modes of its first factor first, so this order can save a permutation.
    let free = output.iter().find(|label| a.1.contains(label) != b.1.contains(label));
    let (a, b) = if free.is_some_and(|label| b.1.contains(label)) { (b, a) } else { (a, b) };
    let (first, second) = (in_step(a, b, output)?, in_step(b, a, output)?);
    contract_network(&[first.0, second.0], &[first.1, second.1], output)
}

/// The smaller operand, with its modes in the order that the result and the larger one have them. It is then the one
/// that is copied, if any is.
fn in_step<'a, T: Scalar>(
    own: Operand<'a, T>,
    other: Operand<'_, T>,
    output: &[usize],
) -> Result<(TensorView<'a, T>, Vec<usize>)> {
    if own.0.len() >= other.0.len() || own.0.order() != own.1.len() {
        return Ok((own.0.view(), own.1.to_vec()));
    }
    let mut order: Vec<usize> = (0..own.1.len()).collect();
    order.sort_by_key(|&mode| output.iter().chain(other.1).position(|&label| label == own.1[mode]));
    Ok((own.0.view().permute(&order)?, order.iter().map(|&k| own.1[k]).collect()))
}

/// Where `small` is repeated to `large` only before and after its own modes: its length, and the copies of each entry
/// that lie side by side.
fn repeats(small: &[usize], large: &[usize]) -> Option<(usize, usize)> {
    let first = small.iter().position(|&size| size != 1).unwrap_or(small.len());
    let end = small.iter().rposition(|&size| size != 1).map_or(first, |last| last + 1);
    let large = &large[large.len().checked_sub(small.len())?..];
    let sizes = (shape::saturating_len(small), shape::saturating_len(&large[end..]));
    (small[first..end] == large[first..end] && sizes.0 > 0 && sizes.1 > 0).then_some(sizes)
}

pub(super) fn broadcast<T: Scalar>(x: &Tensor<T>, to: &[usize]) -> Result<Tensor<T>> {
    let Some((len, copies)) = repeats(x.shape(), to) else { return by_strides(x, to) };
    let mut result = Tensor::zeros(to)?;
    for block in result.as_mut_slice().chunks_mut(len.saturating_mul(copies)) {
        match copies {
            1 => block.copy_from_slice(x.as_slice()),
            _ => {
                block.chunks_mut(copies).zip(x.as_slice()).for_each(|(run, &value)| run.fill(value))
            }
        }
    }
    Ok(result)
}

fn by_strides<T: Scalar>(x: &Tensor<T>, to: &[usize]) -> Result<Tensor<T>> {
    let refuse = || Error::shape(NAME, format!("{:?} does not broadcast to {to:?}", x.shape()));
    let mut strides = vec![0; to.len().checked_sub(x.order()).ok_or_else(refuse)?];
    for (&size, stride) in x.shape().iter().zip(shape::strides(x.shape())) {
        if size != 1 && size != to[strides.len()] {
            return Err(refuse());
        }
        strides.push(if size == 1 { 0 } else { stride });
    }
    TensorView::strided(x.as_slice(), to, &strides)?.to_tensor()
}

pub(super) fn sum_to<T: Scalar>(x: &Tensor<T>, to: &[usize]) -> Result<Tensor<T>> {
    let Some((len, copies)) = repeats(to, x.shape()) else { return by_contraction(x, to) };
    let (ones, mut sums) = (vec![T::ONE; copies], Tensor::zeros(to)?);
    for block in x.as_slice().chunks(len * copies) {
        match copies {
            1 => vector::axpy(T::ONE, block, sums.as_mut_slice()),
            _ => sums
                .as_mut_slice()
                .iter_mut()
                .zip(block.chunks(copies))
                .for_each(|(sum, run)| *sum += vector::dot(&ones, run)),
        }
    }
    Ok(sums)
}

fn by_contraction<T: Scalar>(x: &Tensor<T>, to: &[usize]) -> Result<Tensor<T>> {
    let added = x.order() - to.len();
    let kept: Vec<usize> = (added..x.order()).filter(|&k| to[k - added] != 1).collect();
    contract_network(&[x.view()], &[(0..x.order()).collect()], &kept)?.reshape(to)
}

/// Gathered values that lie side by side in the source too: their place in a block of the result, their place in one
/// of the source, and their number.
type Run = (usize, usize, usize);

/// The runs of each block, which is one index of the modes before `mode`, and the blocks' lengths.
fn runs(source: &[usize], mode: usize, slices: &[Option<usize>]) -> (Vec<Run>, [usize; 2]) {
    let (len, mut runs) = (shape::saturating_len(&source[mode + 1..]), Vec::<Run>::new());
    for (k, slice) in slices.iter().enumerate().filter_map(|(k, slice)| Some((k, (*slice)?))) {
        match runs.last_mut() {
            Some((to, from, count)) if (*to + *count, *from + *count) == (k * len, slice * len) => {
                *count += len
            }
            _ => runs.push((k * len, slice * len, len)),
        }
    }
    (runs, [slices.len(), source[mode]].map(|size| size.saturating_mul(len).max(1)))
}

pub(super) fn gather<T: Scalar>(
    x: &Tensor<T>,
    mode: usize,
    slices: &[Option<usize>],
) -> Result<Tensor<T>> {
    shape::check_mode(NAME, mode, x.order())?;
    let mut sizes = x.shape().to_vec();
    let size = std::mem::replace(&mut sizes[mode], slices.len());
    if let Some(last) = slices.iter().flatten().max() {
        ensure!(*last < size, shape, NAME, "slice {last} is not among the {size} of mode {mode}");
    }
    let (mut result, (runs, [taken, given])) =
        (Tensor::zeros(&sizes)?, runs(x.shape(), mode, slices));
    for (target, source) in result.as_mut_slice().chunks_mut(taken).zip(x.as_slice().chunks(given))
    {
        for &(to, from, count) in &runs {
            match count {
                1 => target[to] = source[from],
                _ => target[to..][..count].copy_from_slice(&source[from..][..count]),
            }
        }
    }
    Ok(result)
}

pub(super) fn scatter<T: Scalar>(
    gradient: &Tensor<T>,
    mode: usize,
    slices: &[Option<usize>],
    source: &[usize],
) -> Result<Tensor<T>> {
    let (mut result, (runs, [taken, given])) = (Tensor::zeros(source)?, runs(source, mode, slices));
    for (sums, parts) in
        result.as_mut_slice().chunks_mut(given).zip(gradient.as_slice().chunks(taken))
    {
        for &(to, from, count) in &runs {
            sums[from..][..count]
                .iter_mut()
                .zip(&parts[to..][..count])
                .for_each(|(sum, &g)| *sum += g);
        }
    }
    Ok(result)
}

#[cfg(test)]
mod tests {
    use tenrail_core::Rng;

    use super::*;

    #[test]
    fn repeats_match_strides_and_contractions() -> Result<()> {
        let (large, rng) = ([2, 3, 4, 5], &mut Rng::new(0));
        let whole = Tensor::<f64>::random(&large, rng)?;
        for (small, fast) in [
            (&[][..], true),
            (&[5], true),
            (&[3, 1, 1], true),
            (&[1, 3, 4, 1], true),
            (&[2, 3, 4, 1], true),
            (&[3, 1, 5], false),
        ] {
            assert_eq!(repeats(small, &large).is_some(), fast);
            let x = Tensor::<f64>::random(small, rng)?;
            assert_eq!(broadcast(&x, &large)?, by_strides(&x, &large)?);
            assert!(
                sum_to(&whole, small)?.relative_error(&by_contraction(&whole, small)?)? < 1e-14
            );
        }
        Ok(())
    }

    #[test]
    fn runs_gather_each_slice_and_scatter_is_the_adjoint() -> Result<()> {
        let (slices, rng) =
            ([Some(0), Some(1), None, Some(2), Some(2), Some(1), Some(2)], &mut Rng::new(0));
        let x = Tensor::<f64>::random(&[3, 3, 3], rng)?;
        for mode in 0..3 {
            let found = gather(&x, mode, &slices)?;
            let plain = Tensor::from_fn(found.shape(), |i| {
                slices[i[mode]]
                    .map_or(0.0, |slice| x[[&i[..mode], &[slice], &i[mode + 1..]].concat()])
            })?;
            assert_eq!(found, plain);
            let y = Tensor::random(found.shape(), rng)?;
            assert!(
                (scatter(&y, mode, &slices, x.shape())?.dot(&x)? - found.dot(&y)?).abs() < 1e-12
            );
        }
        Ok(())
    }
}
