//! A progress line on standard error, shown only on a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Steps between reports to the bar, which cost more than most steps do.
const STEPS_PER_REPORT: u64 = 4096;

/// Counts the steps of one task. Dropping it erases its line.
#[derive(Debug)]
pub(crate) struct Progress {
    bar: ProgressBar,
    unreported: u64,
}

impl Progress {
    /// Starts a task of `total` steps, if their number is known.
    pub(crate) fn new(label: impl Into<String>, total: Option<u64>) -> Self {
        let (bar, template) = match total {
            Some(total) => (ProgressBar::new(total), "{msg}: {percent}%"),
            None => (ProgressBar::no_length(), "{msg}: {human_pos}"),
        };
        let bar = bar
            .with_style(ProgressStyle::with_template(template).expect("the template is valid"))
            .with_message(label.into())
            .with_finish(ProgressFinish::AndClear);
        Self { bar, unreported: 0 }
    }

    /// Counts one step.
    #[inline]
    pub(crate) fn step(&mut self) {
        self.unreported += 1;
        if self.unreported == STEPS_PER_REPORT {
            self.bar.inc(std::mem::take(&mut self.unreported));
        }
    }
}
