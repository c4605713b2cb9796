//! The signals of Unix.
#![allow(unsafe_code, reason = "the handling of signals")]

use libc::{SIGBUS, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU, SIGXFSZ, c_int};
use signal_hook::iterator::Signals;
use signal_hook::low_level;

use super::{INTERRUPTED, fatal};

/// The thread that waits for signals needs little stack, and a limit on memory counts all of it.
const STACK: usize = 128 << 10;

/// Calls `clean_up` before a signal ends the process.
pub(super) fn install(clean_up: impl FnOnce() + Send + 'static) -> std::io::Result<()> {
    // SAFETY: ignoring a signal runs no code. A write beyond the limit on a file's size then fails.
    unsafe { libc::signal(SIGXFSZ, libc::SIG_IGN) };
    // SAFETY: `fail` takes no lock, and never returns to the read that faulted.
    unsafe { libc::signal(SIGBUS, on_bus_error as extern "C" fn(c_int) as libc::sighandler_t) };
    // What `nohup` has set to be ignored stays so.
    let ending =
        [SIGHUP, SIGQUIT, SIGTERM, SIGXCPU].into_iter().filter(|&signal| !is_ignored(signal));
    let mut signals = Signals::new(ending.chain([SIGINT]))?;
    let wait = move || {
        let Some(signal) = signals.forever().next() else { return };
        clean_up();
        if signal != SIGINT {
            // The parent sees the process end by the signal that it sent.
            _ = low_level::emulate_default_handler(signal);
        }
        std::process::exit(INTERRUPTED);
    };
    std::thread::Builder::new().stack_size(STACK).spawn(wait).map(drop)
}

extern "C" fn on_bus_error(_: c_int) {
    fatal::fail("an input became shorter, or its disk failed, while it was being read");
}

fn is_ignored(signal: c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only fills it.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
