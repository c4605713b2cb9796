//! Failures from which no call can return. They end the process as any other failure does: with a
//! message and status 1.
#![allow(unsafe_code, reason = "an allocator, and the calls that are allowed in a signal handler")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tenrail::linalg::memory;

static IS_JSON: AtomicBool = AtomicBool::new(false);

pub(super) fn report_as_json(json: bool) {
    IS_JSON.store(json, Ordering::Relaxed);
}

/// Ends the process. It may run where memory is short, and in the handler of a fault, so it waits
/// for no lock. The `message` must need no escapes in JSON.
pub(super) fn fail(message: &str) -> ! {
    static HAS_BEGUN: AtomicBool = AtomicBool::new(false);
    thread_local!(static IS_FAILING: Cell<bool> = const { Cell::new(false) });
    if !IS_FAILING.replace(true) {
        // Threads fail together, and the first speaks for all.
        while HAS_BEGUN.swap(true, Ordering::Relaxed) {
            std::thread::sleep(Duration::from_secs(1));
        }
        ["error: ", message, "\n"].into_iter().for_each(|text| write(2, text));
        if IS_JSON.load(Ordering::Relaxed) {
            ["{\"message\":\"", message, "\"}\n"].into_iter().for_each(|text| write(1, text));
        }
        if let Ok(paths) = super::TEMPORARIES.try_lock() {
            super::remove(paths);
        }
    }
    // SAFETY: `_exit` has no conditions. Unlike `exit`, it runs nothing that could need a lock.
    unsafe { libc::_exit(1) }
}

fn write(descriptor: i32, text: &str) {
    // SAFETY: the pointer and the length are those of `text`.
    unsafe { libc::write(descriptor, text.as_ptr().cast(), text.len() as _) };
}

/// The system's allocator, but for a failure that would abort the process.
struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

#[inline]
fn checked(block: *mut u8) -> *mut u8 {
    if block.is_null() && !memory::is_fallible() {
        fail("the work cannot fit in memory: allow the process more, or ask for a smaller result");
    }
    block
}

// SAFETY: every call goes to the system's allocator with the caller's own arguments, and none unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        checked(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        checked(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }
}
