//! Parallel steps. Each of rayon's generic functions is some fifty functions once it is compiled, so
//! those here pass it closures of one type, however many callers and scalars there are.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use crate::error::Result;

/// How long a helper looks for work in vain before it may sleep. The bound also frees a thread that
/// became a helper while others wait for it.
const LINGER: Duration = Duration::from_millis(1);

/// Runs `work`, and if `wanted` keeps another thread of the pool awake for it. Waking a thread takes
/// about as long as a product of a million terms, so steps of that size gain nothing otherwise.
pub fn with_helper<R>(wanted: bool, work: impl FnOnce() -> R) -> R {
    let (mut work, mut result) = (Some(work), None);
    helped(wanted, &mut || result = work.take().map(|work| work()));
    result.expect("the work is run once")
}

fn helped(wanted: bool, work: &mut dyn FnMut()) {
    let owner = rayon::current_thread_index();
    if !wanted || owner.is_none() || rayon::current_num_threads() < 2 {
        return work();
    }
    let done = AtomicBool::new(false);
    rayon::in_place_scope(|scope| {
        scope.spawn(|_| {
            let (is_helper, mut busy) = (rayon::current_thread_index() != owner, Instant::now());
            while is_helper && !done.load(Ordering::Relaxed) && busy.elapsed() < LINGER {
                match rayon::yield_now() {
                    Some(rayon::Yield::Executed) => busy = Instant::now(),
                    _ => std::thread::yield_now(),
                }
            }
        });
        work();
        done.store(true, Ordering::Relaxed);
    })
}

/// Both results, from two threads if `parallel`.
pub fn both<A: Send, B: Send>(
    parallel: bool,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let (mut first, mut second, mut a, mut b) = (Some(first), Some(second), None, None);
    join(parallel, &mut || a = first.take().map(|first| first()), &mut || {
        b = second.take().map(|second| second())
    });
    a.zip(b).expect("each is run once")
}

fn join(parallel: bool, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    if parallel {
        rayon::join(first, second);
    } else {
        first();
        second();
    }
}

/// Runs `work` on each run of `len` values, with its number, across threads. Of several errors, that
/// of the first run is returned.
pub fn each_chunk<V: Send>(
    values: &mut [V],
    len: usize,
    work: &(dyn Fn(usize, &mut [V]) -> Result<()> + Sync),
) -> Result<()> {
    let chunks: Vec<_> = values.chunks_mut(len).map(Mutex::new).collect();
    each(chunks.len(), &|k| work(k, &mut chunks[k].lock().unwrap_or_else(PoisonError::into_inner)))
}

/// `work` of each number below `count`, across threads.
pub fn map<V: Send>(count: usize, work: &(dyn Fn(usize) -> Result<V> + Sync)) -> Result<Vec<V>> {
    let mut results: Vec<Option<V>> = std::iter::repeat_with(|| None).take(count).collect();
    each_chunk(&mut results, 1, &|k, slot| work(k).map(|result| slot[0] = Some(result)))?;
    Ok(results.into_iter().map(|result| result.expect("each is filled")).collect())
}

fn each(count: usize, work: &(dyn Fn(usize) -> Result<()> + Sync)) -> Result<()> {
    if count == 1 {
        return work(0);
    }
    (0..count).into_par_iter().map(work).find_first(Result::is_err).unwrap_or(Ok(()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order_and_the_first_error_counts() {
        assert_eq!(map(100, &|k| Ok(2 * k)), Ok((0..200).step_by(2).collect()));
        let fail = |k: usize| crate::error::Error::invalid("test", k.to_string());
        assert_eq!(map(100, &|k| if k < 40 { Ok(()) } else { Err(fail(k)) }), Err(fail(40)));
    }

    #[test]
    fn runs_that_help_each_other_all_end() {
        let sum = |n: u64| with_helper(true, || (0..n).into_par_iter().sum::<u64>());
        for threads in [1, 2, 5] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let sums: Vec<u64> = pool.install(|| (1..300).into_par_iter().map(sum).collect());
            assert!(sums.iter().zip(1..).all(|(&sum, n)| sum == n * (n - 1) / 2));
        }
    }
}
