//! Threads for runs of short parallel steps.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// How long a helper looks for work in vain before it may sleep. The bound also frees a thread that
/// became a helper while others wait for it.
const LINGER: Duration = Duration::from_millis(1);

/// Runs `work`, and if `wanted` keeps another thread of the pool awake for it. Waking a thread takes
/// about as long as a product of a million terms, so steps of that size gain nothing otherwise.
pub fn with_helper<R>(wanted: bool, work: impl FnOnce() -> R) -> R {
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
        let result = work();
        done.store(true, Ordering::Relaxed);
        result
    })
}

/// Both results, from two threads if `parallel`.
pub fn both<A: Send, B: Send>(
    parallel: bool,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if parallel { rayon::join(first, second) } else { (first(), second()) }
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;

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
