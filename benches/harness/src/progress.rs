//! A status line on standard error.

use std::io::{IsTerminal, stderr};

const CLEAR_LINE: &str = "\r\x1b[K";

/// Counts steps on one line of the terminal, which it clears when dropped.
///
/// It starts no thread that could disturb a timing, and is silent unless standard error is a terminal.
#[derive(Debug)]
pub struct Progress {
    label: String,
    started: usize,
    total: usize,
    visible: bool,
}

impl Progress {
    /// A task of `total` steps.
    pub fn new(label: impl Into<String>, total: usize) -> Self {
        Self {
            label: label.into(),
            started: 0,
            total,
            visible: stderr().is_terminal(),
        }
    }

    /// Announces the next step.
    pub fn step(&mut self, what: &str) {
        self.started += 1;
        if self.visible {
            let (label, started, total) = (&self.label, self.started, self.total);
            eprint!("{CLEAR_LINE}{label} [{started}/{total}] {what}");
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.visible {
            eprint!("{CLEAR_LINE}");
        }
    }
}
