//! The progress bar, on standard error and only on a terminal.

use std::io::IsTerminal;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use tenrail::Control;

#[derive(Clone)]
pub(crate) struct Bar(Option<ProgressBar>);

impl Bar {
    /// Shows a spinner until a call reports its first step.
    pub(crate) fn new(wanted: bool) -> Self {
        Self((wanted && std::io::stderr().is_terminal()).then(|| {
            let bar = ProgressBar::no_length().with_style(style("{spinner} {elapsed}"));
            bar.enable_steady_tick(Duration::from_millis(100));
            bar
        }))
    }

    pub(crate) fn control(&self) -> Control {
        let Some(bar) = self.0.clone() else { return Control::new() };
        Control::new().on_progress(move |progress| {
            if bar.length().is_none() {
                bar.set_style(style("{spinner} {elapsed} {prefix} {bar:24} {pos}/{len} {msg}"));
            }
            bar.set_prefix(progress.stage);
            bar.set_length(progress.total as u64);
            bar.set_position(progress.step as u64);
            bar.set_message(
                progress.error.map(|error| format!("error {error:.3e}")).unwrap_or_default(),
            );
        })
    }

    pub(crate) fn clear(&self) {
        self.0.iter().for_each(ProgressBar::finish_and_clear);
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner())
}
