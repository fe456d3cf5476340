//! A progress line on standard error, shown only on a terminal.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

const REDRAW_AFTER: Duration = Duration::from_millis(100);
/// Steps between looks at the clock, which costs more than most steps do.
const STEPS_PER_CHECK: u64 = 4096;
const ERASE_LINE: &str = "\r\x1b[K";

/// Counts the steps of one task. Dropping it erases its line.
#[derive(Debug)]
pub(crate) struct Progress {
    label: String,
    total: Option<u64>,
    done: u64,
    /// When the line was last drawn; `None` without a terminal.
    drawn: Option<Instant>,
}

impl Progress {
    /// Starts a task of `total` steps, if their number is known.
    pub(crate) fn new(label: impl Into<String>, total: Option<u64>) -> Self {
        Self {
            label: label.into(),
            total,
            done: 0,
            drawn: io::stderr().is_terminal().then(Instant::now),
        }
    }

    /// Counts one step.
    #[inline]
    pub(crate) fn step(&mut self) {
        self.done += 1;
        if self.done.is_multiple_of(STEPS_PER_CHECK) {
            self.draw();
        }
    }

    #[cold]
    fn draw(&mut self) {
        let Some(drawn) = self
            .drawn
            .as_mut()
            .filter(|at| at.elapsed() >= REDRAW_AFTER)
        else {
            return;
        };
        *drawn = Instant::now();
        let amount = match self.total {
            Some(total) => format!("{}%", self.done * 100 / total.max(self.done)),
            None => grouped(self.done),
        };
        // A terminal that has gone away is no reason to stop the work.
        let _ = write!(io::stderr(), "{ERASE_LINE}{}: {amount}", self.label);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.drawn.is_some() {
            let _ = write!(io::stderr(), "{ERASE_LINE}");
        }
    }
}

/// `number` with commas between its thousands.
pub(crate) fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}
