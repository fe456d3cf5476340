//! A filled map of each contender.

use std::sync::Mutex;
use std::thread;

use harness::{Progress, count};
use nestmap_benches::contender::{self, Contender};

pub struct Field<'a, L: ?Sized> {
    pub size: usize,
    pub maps: Vec<(&'a Contender<L>, Box<L>)>,
}

impl<'a, L: ?Sized + Send> Field<'a, L> {
    /// Builds the maps side by side, each on one thread: filling takes longer than measuring.
    pub fn new(
        contenders: &'a [Contender<L>],
        size: usize,
        build: impl Fn(&Contender<L>) -> Box<L> + Sync,
    ) -> Self {
        let mut progress = Progress::new(format!("filling, {}", count(size)), contenders.len());
        let mut maps: Vec<_> = contenders.iter().map(|_| None).collect();
        let jobs = contenders.iter().zip(&mut maps);
        let jobs = Mutex::new(jobs.inspect(|(contender, _)| progress.step(&contender.name)));
        let next_job = || jobs.lock().expect("taking a job does not panic").next();

        let cores = thread::available_parallelism().map_or(1, usize::from);
        thread::scope(|scope| {
            for _ in 0..cores.min(contenders.len()) {
                scope.spawn(|| {
                    while let Some((contender, map)) = next_job() {
                        *map = Some(build(contender));
                    }
                });
            }
        });
        let maps = contenders.iter().zip(maps.into_iter().flatten()).collect();
        Self { size, maps }
    }
}

impl<L: ?Sized> Drop for Field<'_, L> {
    fn drop(&mut self) {
        for (_, map) in self.maps.drain(..) {
            contender::discard(map);
        }
    }
}
