//! Threads that race on shared state, and the outcomes that they must produce.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::io::Write;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use loom::thread::JoinHandle;
use nestmap::probe::{self, Guards, Paths, guards};

/// Loom's own 32 KiB are too few for unoptimized code.
const STACK: usize = 1 << 16;
/// Every atomic operation counts, those of the set-up too.
const MAX_BRANCHES: usize = 100_000;

type Job<T, R> = Arc<dyn Fn(&T) -> R + Send + Sync>;

/// A model: a set-up, up to three threads, and perhaps a last look at what they left.
///
/// The outcome of an execution lists what the observers returned, in the order in which they were
/// added, and then what [`finally`](Self::finally) returned.
#[must_use = "nothing runs until `expect`"]
pub struct Race<T, O> {
    setup: Box<dyn Fn() -> T + Send + Sync>,
    threads: Vec<Job<T, Option<O>>>,
    finally: Option<Job<T, O>>,
    preemptions: Option<usize>,
    guards: Guards,
    has_unlock_fences: bool,
    /// Whether the threads are spawned in reverse, in each exploration.
    orders: &'static [bool],
    paths: &'static [Paths],
    label: String,
}

impl<T, O> Race<T, O>
where
    T: Send + Sync + 'static,
    O: Clone + Debug + Ord + Send + Sync + 'static,
{
    /// `setup` runs at the start of every execution, and must do the same each time: give each map
    /// a seed and a fixed hasher.
    pub fn new(setup: impl Fn() -> T + Send + Sync + 'static) -> Self {
        Self {
            setup: Box::new(setup),
            threads: Vec::new(),
            finally: None,
            preemptions: None,
            guards: Guards::None,
            has_unlock_fences: false,
            orders: &[false, true],
            paths: &[Paths::Both],
            label: String::from("race"),
        }
    }

    /// Adds a thread that reports nothing.
    pub fn thread(mut self, run: impl Fn(&T) + Send + Sync + 'static) -> Self {
        self.threads.push(Arc::new(move |state| {
            run(state);
            None
        }));
        self
    }

    /// Adds a thread whose result is part of the outcome.
    pub fn observer(mut self, run: impl Fn(&T) -> O + Send + Sync + 'static) -> Self {
        self.threads.push(Arc::new(move |state| Some(run(state))));
        self
    }

    /// Looks at the state once all threads have ended. The result is the outcome's last part.
    pub fn finally(mut self, run: impl Fn(&T) -> O + Send + Sync + 'static) -> Self {
        self.finally = Some(Arc::new(run));
        self
    }

    /// Explores only schedules with at most this many preemptions. Stale loads are not limited.
    ///
    /// `run --quick` allows two at most.
    pub fn preemptions(mut self, most: usize) -> Self {
        let is_quick = std::env::var_os("NESTMAP_LOOM_QUICK").is_some();
        self.preemptions = Some(if is_quick { most.min(2) } else { most });
        self
    }

    /// For a writer and then threads that only read what those before them store: spawns them in
    /// that order only. A reader may still load each older value, as it would if it came first.
    pub fn writer_first(mut self) -> Self {
        self.orders = &[false];
        self
    }

    /// Explores a lookup's short path and its general path each by itself.
    pub fn paths_apart(mut self) -> Self {
        self.paths = &[Paths::Short, Paths::General];
        self
    }

    /// Lets marks take effect. Otherwise no guard does, and no garbage expires.
    pub fn real_marks(mut self) -> Self {
        self.guards = Guards::Marks;
        self
    }

    /// Lets marks take effect, and pins through `crossbeam-epoch`.
    pub fn real_epoch(mut self) -> Self {
        self.guards = Guards::All;
        self
    }

    /// Gives each unlock its fence.
    pub fn unlock_fences(mut self) -> Self {
        self.has_unlock_fences = true;
        self
    }

    /// Tells this race from a test's others, in the line that it prints.
    pub fn label(mut self, label: String) -> Self {
        self.label = label;
        self
    }

    /// Explores the race, by default in both spawn orders. Panics unless exactly these outcomes occur.
    #[track_caller]
    pub fn expect(self, outcomes: impl IntoIterator<Item: Into<Vec<O>>>) {
        let expected: Arc<BTreeSet<_>> = Arc::new(outcomes.into_iter().map(Into::into).collect());
        let missing = Arc::new(Mutex::new(BTreeSet::clone(&expected)));
        let executions = Arc::new(AtomicUsize::new(0));
        print!("\n    {}: ", self.label);
        _ = std::io::stdout().flush();
        probe::use_unlock_fences(self.has_unlock_fences);
        let race = Arc::new(self);
        let in_each_order = |&paths| race.orders.iter().map(move |&reversed| (paths, reversed));
        for (paths, reversed) in race.paths.iter().flat_map(in_each_order) {
            probe::explore_paths(paths);
            let (race, expected, missing) = (race.clone(), expected.clone(), missing.clone());
            let executions = executions.clone();
            explore(race.preemptions, race.guards, move || {
                executions.fetch_add(1, Relaxed);
                let outcome = race.execute(reversed);
                assert!(
                    expected.contains(&outcome),
                    "the outcome {outcome:?} is not among {expected:?}"
                );
                missing.lock().unwrap().remove(&outcome);
            });
        }
        probe::explore_paths(Paths::Both);
        probe::use_unlock_fences(false);
        let missing = missing.lock().unwrap();
        assert!(missing.is_empty(), "never occurred: {missing:?}");
        let bound = race
            .preemptions
            .map_or("none".into(), |most| most.to_string());
        print!("bound {bound}, {executions:?} executions ");
    }

    fn execute(&self, reversed: bool) -> Vec<O> {
        // Loom's `Arc` would add synchronization that the code under test must not rely on.
        let state = Arc::new((self.setup)());
        let start = |job: &Job<T, Option<O>>| {
            let (job, state) = (job.clone(), state.clone());
            let has_pins = self.guards == Guards::All;
            spawn(move || {
                let result = job(&state);
                // Leaving the epoch collector takes more steps than all that a model is about.
                if has_pins {
                    unexplored(guards::end_thread);
                }
                result
            })
        };
        let mut threads: Vec<_> = if reversed {
            self.threads.iter().rev().map(start).collect()
        } else {
            self.threads.iter().map(start).collect()
        };
        if reversed {
            threads.reverse();
        }
        let results = threads.into_iter().map(|thread| thread.join().unwrap());
        let mut outcome: Vec<_> = results.flatten().collect();
        outcome.extend(self.finally.iter().map(|finally| finally(&state)));
        outcome
    }
}

/// Runs single-threaded code that uses a map, such as a search for a seed, and returns its result.
pub fn alone<R: Send + 'static>(run: impl Fn() -> R + Send + Sync + 'static) -> R {
    let result = Arc::new(Mutex::new(None));
    let slot = result.clone();
    explore(Some(0), Guards::None, move || {
        *slot.lock().unwrap() = Some(run())
    });
    result.lock().unwrap().take().expect("loom ran it")
}

/// Runs a part of a thread in one way only: with no preemption, and no choice of what it loads.
pub fn unexplored<R>(run: impl FnOnce() -> R) -> R {
    loom::stop_exploring();
    let result = run();
    loom::explore();
    result
}

fn explore(preemptions: Option<usize>, guards: Guards, run: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    // `LOOM_MAX_PREEMPTIONS` may raise a model's bound, but not lower it.
    builder.preemption_bound =
        preemptions.map(|own| own.max(builder.preemption_bound.unwrap_or(0)));
    builder.max_branches = MAX_BRANCHES;
    // The environment can set these two, and each would end an unfinished run as a pass.
    builder.max_duration = None;
    builder.max_permutations = None;
    probe::use_guards(guards);
    let run = Arc::new(run);
    builder.check(move || {
        let run = run.clone();
        spawn(move || run()).join().unwrap();
    });
}

fn spawn<R: Send + 'static>(run: impl FnOnce() -> R + Send + 'static) -> JoinHandle<R> {
    let builder = loom::thread::Builder::new().stack_size(STACK);
    let run_and_end = || {
        let result = run();
        guards::end_thread();
        result
    };
    builder
        .spawn(run_and_end)
        .expect("loom starts every thread")
}
