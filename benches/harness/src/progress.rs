//! A status line on standard error.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Counts steps on one line of the terminal, which it clears when dropped.
///
/// It starts no thread that could disturb a timing, and is silent unless standard error is a terminal.
#[derive(Debug)]
pub struct Progress(ProgressBar);

impl Progress {
    /// A task of `total` steps.
    pub fn new(label: impl Into<String>, total: usize) -> Self {
        let style = ProgressStyle::with_template("{prefix} [{pos}/{len}] {msg}");
        let bar = ProgressBar::new(total as u64)
            .with_style(style.expect("the template is valid"))
            .with_prefix(label.into())
            .with_finish(ProgressFinish::AndClear);
        Self(bar)
    }

    /// Announces the next step.
    pub fn step(&mut self, what: &str) {
        self.0.inc(1);
        self.0.set_message(what.to_owned());
    }
}
