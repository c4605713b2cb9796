//! Checked sizes and allocations.
//!
//! An operating system that overcommits grants memory it does not have, and kills the process when
//! that memory is touched. So a large request is first compared with what is available.

mod available;

use std::cell::Cell;
use std::sync::atomic::{AtomicI64, Ordering};

pub use available::available;

use crate::ensure;
use crate::error::{Error, Result};

/// Looking at the system takes some 100 µs. A request above the first size always looks, and one
/// below the second never does.
const LARGE: usize = 64 << 20;
const SMALL: usize = 256 << 10;

/// The bytes that requests of the sizes between may take before the next look: half of what the
/// last one found.
static ALLOWANCE: AtomicI64 = AtomicI64::new(LARGE as i64);

thread_local!(static IS_FALLIBLE: Cell<bool> = const { Cell::new(false) });

/// Whether the allocation under way on this thread turns a failure into an error. Any other aborts
/// the process, so a program's allocator may ask, and end in good order instead.
pub fn is_fallible() -> bool {
    IS_FALLIBLE.get()
}

/// Runs an allocation that may fail.
pub(crate) fn fallible<V>(allocate: impl FnOnce() -> V) -> V {
    IS_FALLIBLE.set(true);
    let outcome = allocate();
    IS_FALLIBLE.set(false);
    outcome
}

/// The product of `shape`, or an error if it overflows.
pub fn checked_len(operation: &'static str, shape: &[usize]) -> Result<usize> {
    if shape.contains(&0) {
        return Ok(0);
    }
    shape.iter().try_fold(1usize, |len, &size| len.checked_mul(size)).ok_or_else(|| {
        let digits: f64 = shape.iter().map(|&size| (size as f64).log10()).sum();
        Error::too_large(operation, format!("10^{digits:.1} entries cannot fit in memory"))
    })
}

/// Fails unless `len` values of `T` fit in the available memory.
pub fn ensure_fits<T>(operation: &'static str, len: usize) -> Result<()> {
    ensure_room(operation, len, size_of::<T>())
}

fn ensure_room(operation: &'static str, len: usize, width: usize) -> Result<()> {
    let bytes = len as f64 * width as f64;
    let is_due = || ALLOWANCE.fetch_sub(bytes as i64, Ordering::Relaxed) < bytes as i64;
    if bytes > LARGE as f64 || (bytes > SMALL as f64 && is_due()) {
        let limit = available().map_or(isize::MAX as f64, |bytes| bytes as f64);
        ALLOWANCE.store((0.5 * (limit - bytes).max(0.0)) as i64, Ordering::Relaxed);
        let gib = |bytes: f64| bytes / f64::from(1 << 30);
        ensure!(
            bytes <= limit,
            too_large,
            operation,
            "{len} entries need {:.2} GiB and cannot fit in memory: {:.2} GiB is available",
            gib(bytes),
            gib(limit)
        );
    }
    Ok(())
}

/// Zeros for an array of the given shape. Pages are not touched until they are used.
pub fn zeros<T: bytemuck::Zeroable>(operation: &'static str, shape: &[usize]) -> Result<Vec<T>> {
    let len = checked_len(operation, shape)?;
    ensure_fits::<T>(operation, len)?;
    let values = fallible(|| bytemuck::allocation::try_zeroed_vec(len))
        .map_err(|()| refused(operation, len))?;
    prefer_huge_pages(&values);
    Ok(values)
}

/// Room for an array of the given shape in a buffer that is used again and again. It holds old values.
pub fn sized<'a, T: bytemuck::Zeroable>(
    operation: &'static str,
    buffer: &'a mut Vec<T>,
    shape: &[usize],
) -> Result<&'a mut [T]> {
    let len = checked_len(operation, shape)?;
    if buffer.len() < len {
        *buffer = zeros(operation, shape)?;
    }
    Ok(&mut buffer[..len])
}

/// Asks Linux to back a large block with huge pages. First touches of small pages otherwise take a
/// third of a large decomposition's time.
#[allow(unsafe_code, reason = "a hint to the memory map")]
fn prefer_huge_pages<T>(values: &Vec<T>) {
    const HUGE_PAGE: usize = 2 << 20;
    let (start, bytes) = (values.as_ptr().addr(), values.capacity() * size_of::<T>());
    let (first, end) = (start.next_multiple_of(HUGE_PAGE), (start + bytes) / HUGE_PAGE * HUGE_PAGE);
    if first < end {
        #[cfg(target_os = "linux")]
        // SAFETY: the range lies within the allocation, and this advice changes no contents.
        unsafe {
            libc::madvise(values.as_ptr().with_addr(first) as _, end - first, libc::MADV_HUGEPAGE);
        }
    }
}

/// For a loop that frees and takes the same memory. By default glibc returns it to the system, and faults it
/// in again, which can double a step's time. Freeing one large block, which is never touched, raises the size at
/// which it does so (`M_MMAP_THRESHOLD` in mallopt(3)). Other allocators are not affected.
pub fn keep_freed() {
    static DONE: std::sync::Once = std::sync::Once::new();
    DONE.call_once(|| {
        let mut block = Vec::<u8>::new();
        _ = fallible(|| block.try_reserve_exact(31 << 20));
        std::hint::black_box(block);
    });
}

/// An empty vector with room for `len` values.
pub fn with_capacity<T>(operation: &'static str, len: usize) -> Result<Vec<T>> {
    ensure_fits::<T>(operation, len)?;
    let mut values = Vec::new();
    fallible(|| values.try_reserve_exact(len)).map_err(|_| refused(operation, len))?;
    prefer_huge_pages(&values);
    Ok(values)
}

fn refused(operation: &'static str, len: usize) -> Error {
    Error::too_large(operation, format!("{len} entries cannot fit in memory"))
}
