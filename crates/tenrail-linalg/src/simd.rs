//! Vector instructions, chosen at run time, and prefetching.

use std::sync::OnceLock;

use pulp::Arch;

/// The best instruction set that this processor has, or a lesser one that `TENRAIL_SIMD` names.
#[inline]
pub(crate) fn arch() -> Arch {
    static CHOSEN: OnceLock<Arch> = OnceLock::new();
    #[cfg(test)]
    if let Some(forced) = FORCED.get() {
        return forced;
    }
    *CHOSEN.get_or_init(|| match std::env::var("TENRAIL_SIMD").as_deref() {
        Ok("scalar") => Arch::Scalar,
        Ok("avx2") => avx2().unwrap_or_default(),
        _ => Arch::new(),
    })
}

/// Runs `work`, compiled for that instruction set. Mark it, and what it calls, `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    arch().dispatch(work)
}

/// Asks for the cache line at `address`.
#[inline(always)]
#[allow(unsafe_code)]
pub(crate) fn prefetch(address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch of any address reads and writes nothing.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(
            std::ptr::without_provenance(address),
        );
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Asks for the cache lines of `values`, which will soon be read.
#[inline(always)]
pub fn fetch<T>(values: &[T]) {
    let start = values.as_ptr().addr();
    let mut line = start / 64 * 64;
    while line < start + size_of_val(values) {
        prefetch(line);
        line += 64;
    }
}

fn avx2() -> Option<Arch> {
    #[cfg(target_arch = "x86_64")]
    return pulp::x86::V3::try_new().map(Arch::V3);
    #[cfg(not(target_arch = "x86_64"))]
    None
}

#[cfg(test)]
thread_local!(static FORCED: std::cell::Cell<Option<Arch>> = const { std::cell::Cell::new(None) });

/// Runs `test` in a pool for each instruction set at hand.
#[cfg(test)]
pub(crate) fn with_each(
    test: impl Fn() -> crate::error::Result<()> + Sync,
) -> crate::error::Result<()> {
    [Some(Arch::Scalar), avx2(), None].into_iter().try_for_each(|arch| {
        let pool = rayon::ThreadPoolBuilder::new().start_handler(move |_| FORCED.set(arch));
        pool.build().unwrap().install(&test)
    })
}
