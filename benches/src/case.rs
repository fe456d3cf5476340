//! What is timed: a task, on a map of some size with some kind of key.

use std::fmt::{self, Display};

/// Calls in one sample of lookups. As many go before it, which is enough to fill a processor's cache.
const LOOKUPS: usize = 400_000;

/// Calls on each thread in one sample of a mix. They outlast a time slice, so threads do get
/// descheduled where they outnumber the cores.
const CALLS_A_THREAD: usize = 100_000;

/// A map of fewer keys is filled several times in one sample.
const INSERTS: usize = 200_000;

/// What the threads do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Task {
    /// Look up present keys.
    Hits(Calls),
    /// Look up absent keys.
    Misses(Calls),
    /// Look up present keys while another thread writes other keys as fast as it can.
    HitsBesideWriter,
    /// Read and write a map that keeps its size, with this percentage of lookups.
    Mix(u8),
    /// Build the map and insert all of its keys.
    Fill,
}

/// How lookups are made.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Calls {
    /// One at a time, without a pin if the map needs none.
    Single,
    /// Each under a pin of its own.
    PinEach,
    /// All under one pin.
    OnePin,
    /// With `get_many`, where the map has it.
    Batched,
}

/// One row of a table. It prints as its title, which leaves out the size.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Case {
    /// What is done.
    pub task: Task,
    /// The keys in the full map.
    pub size: usize,
    /// Whether they are `String`s, and not `u64`s.
    pub has_strings: bool,
    /// Whether the map is built with room for them, and not empty.
    pub is_reserved: bool,
    /// The threads that share a mix or a fill.
    pub threads: usize,
    /// Whether the README shows it.
    pub is_headline: bool,
}

impl Case {
    /// `task` on one thread, in a map of `u64` keys that was built empty.
    pub fn new(task: Task, size: usize) -> Self {
        Self {
            task,
            size,
            has_strings: false,
            is_reserved: false,
            threads: 1,
            is_headline: false,
        }
    }

    /// The same with `String` keys.
    pub fn strings(mut self) -> Self {
        self.has_strings = true;
        self
    }

    /// The same in a map that is built with room for its keys.
    pub fn reserved(mut self) -> Self {
        self.is_reserved = true;
        self
    }

    /// The same on several threads.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// The same, shown in the README too.
    pub fn headline(mut self) -> Self {
        self.is_headline = true;
        self
    }

    /// The capacity that the map is built with.
    pub fn capacity(&self) -> usize {
        if self.is_reserved { self.size } else { 0 }
    }

    /// The timed calls in one sample, over all threads. Tiny maps get few, to keep trial runs short.
    pub fn calls(&self) -> usize {
        let most = 100 * self.size;
        match self.task {
            Task::Hits(_) | Task::Misses(_) | Task::HitsBesideWriter => LOOKUPS.min(most),
            Task::Mix(_) => CALLS_A_THREAD.min(most) * self.threads,
            Task::Fill => INSERTS.min(most).next_multiple_of(self.size),
        }
    }
}

impl Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.task {
            Task::Hits(calls) => write!(f, "Hits{calls}")?,
            Task::Misses(calls) => write!(f, "Misses{calls}")?,
            Task::HitsBesideWriter => write!(f, "Hits beside a writer")?,
            Task::Mix(0) => write!(f, "Writes to a full map")?,
            Task::Mix(lookups) => write!(f, "Mix of {lookups}% lookups")?,
            Task::Fill if self.is_reserved => write!(f, "Inserts")?,
            Task::Fill => write!(f, "Inserts while growing")?,
        }
        if self.has_strings {
            write!(f, ", `String` keys")?;
        }
        if self.is_reserved {
            write!(f, ", reserved")?;
        }
        if self.threads > 1 {
            write!(f, ", {} threads", self.threads)?;
        }
        Ok(())
    }
}

impl Display for Calls {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Single => "",
            Self::PinEach => " with a pin for each",
            Self::OnePin => " under one pin",
            Self::Batched => " in batches",
        })
    }
}
