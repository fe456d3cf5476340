//! Lookups on one thread, in maps that nobody writes to.

use fastrand::Rng;
use harness::{Medians, Race, Result, Sample, count};
use nestmap_benches::contender::{self, Contender, Role};
use nestmap_benches::loops::Lookups;
use nestmap_benches::workload::{self, Key, Population};

use crate::field::Field;
use crate::options::Options;
use crate::report::{Comparison, Report};

/// Above this size leapfrog runs only when named: with it, 100 million keys need over 24 GiB.
const MAX_LEAPFROG_KEYS: usize = 50_000_000;

/// Keys up to which much of a map can stay in the processor's caches.
const MAX_CACHED_KEYS: usize = 2_000_000;

/// Swaps for each key of a churned map. They leave 2% of the first keys.
const TURNOVERS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Hit,
    Miss,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    Pinned,
    Batched,
    PinEach,
}

pub type Case = (&'static str, (Outcome, Mode));

/// Hits and misses pinned once come first.
pub const CASES: [Case; 6] = [
    ("hit", (Outcome::Hit, Mode::Pinned)),
    ("miss", (Outcome::Miss, Mode::Pinned)),
    ("batched hit", (Outcome::Hit, Mode::Batched)),
    ("batched miss", (Outcome::Miss, Mode::Batched)),
    ("hit, pin each", (Outcome::Hit, Mode::PinEach)),
    ("miss, pin each", (Outcome::Miss, Mode::PinEach)),
];

impl Mode {
    pub fn run<K>(self, map: &(impl Lookups<K> + ?Sized), keys: &[K]) -> u64 {
        match self {
            Self::Pinned => map.get_pinned(keys),
            Self::Batched => map.get_batched(keys),
            Self::PinEach => map.get_pin_each(keys),
        }
    }

    /// This mode if the contender has it, and otherwise its plain loop.
    fn of<L: ?Sized>(self, contender: &Contender<L>) -> Self {
        match self {
            Self::Batched if contender.role.is_ours() => self,
            Self::PinEach if contender.pins => self,
            _ => Self::Pinned,
        }
    }
}

pub fn uniform(options: &Options) -> Result<Report> {
    let sizes = options.sizes(&[10_000, 1_000_000, 10_000_000]);
    let mut contenders = options.contenders(contender::maps())?;
    if !options.names_contenders() && sizes.iter().any(|&size| size > MAX_LEAPFROG_KEYS) {
        contenders.retain(|contender| contender.name != "leapfrog");
    }
    let mut suite = Suite::new(options, &contenders, options.cases(&CASES)?);
    for size in sizes {
        suite.measure(size, |c| c.full(size), workload::uniform(size))?;
    }
    let headline = ["hit", "miss", "batched hit"];
    let plot = suite
        .results
        .ratio_bars("Lookups beside the fastest concurrent map", &headline);
    Ok(suite.report().with_plot(plot))
}

pub fn strings(options: &Options) -> Result<Report> {
    let contenders = options.contenders(contender::string_maps())?;
    let mut suite = Suite::new(options, &contenders, options.cases(&CASES[..3])?);
    for size in options.sizes(&[10_000, 1_000_000]) {
        suite.measure(size, |c| c.full(size), workload::uniform(size))?;
    }
    Ok(suite.report())
}

pub fn skewed(options: &Options) -> Result<Report> {
    let contenders = options.contenders(contender::maps())?;
    let hits: Vec<_> = CASES
        .into_iter()
        .filter(|(_, case)| case.0 == Outcome::Hit)
        .collect();
    let mut suite = Suite::new(options, &contenders, options.cases(&hits)?);
    for size in options.sizes(&[1_000_000]) {
        suite.measure(size, |c| c.full(size), workload::skewed(size))?;
    }
    Ok(suite.report())
}

pub fn churned(options: &Options) -> Result<Report> {
    let contenders = options.contenders(contender::maps())?;
    let mut suite = Suite::new(options, &contenders, options.cases(&CASES[..4])?);
    for size in options.sizes(&[1_000_000]) {
        let mut population = Population::new(0, 0..size as u64);
        let swaps = population.churn(TURNOVERS * size);
        let build = |contender: &Contender| {
            let map = contender.full(size);
            assert_eq!(
                map.churn(&swaps),
                2 * swaps.len() as u64,
                "{}",
                contender.name
            );
            map
        };
        suite.measure(size, build, |rng| population.pick(rng))?;
    }
    Ok(suite.report())
}

pub fn grown(options: &Options) -> Result<Report> {
    let contenders = options.contenders(contender::maps())?;
    let mut suite = Suite::new(options, &contenders, options.cases(&CASES[..3])?);
    for size in options.sizes(&[1_000_000, 10_000_000]) {
        let build = |contender: &Contender| {
            // The array of the random load cannot grow.
            let fixed = contender.role == Role::RandomLoad;
            let map = contender.empty(if fixed { size } else { 0 });
            map.fill(0..size as u64);
            map
        };
        suite.measure(size, build, workload::uniform(size))?;
    }
    Ok(suite.report())
}

/// Some cases of lookups, measured at one size after the other.
struct Suite<'a, L: ?Sized> {
    options: &'a Options,
    contenders: &'a [Contender<L>],
    cases: Vec<Case>,
    results: Comparison,
    fewest_rounds: usize,
    field: Option<Field<'a, L>>,
}

impl<'a, L: ?Sized + Send> Suite<'a, L> {
    fn new(options: &'a Options, contenders: &'a [Contender<L>], cases: Vec<Case>) -> Self {
        Self {
            options,
            contenders,
            cases,
            results: Comparison::new(contenders),
            fewest_rounds: usize::MAX,
            field: None,
        }
    }

    /// Measures the maps that `build` makes, taking hits from `present`.
    fn measure<K: Key>(
        &mut self,
        size: usize,
        build: impl Fn(&Contender<L>) -> Box<L> + Sync,
        present: impl Fn(&mut Rng) -> u64,
    ) -> Result
    where
        L: Lookups<K>,
    {
        // Rounds on small maps are short, so they are cheap and need to be more.
        let rounds = self.options.rounds(match size {
            ..=100_000 => 21,
            100_001..=MAX_CACHED_KEYS => 7,
            _ => 5,
        });
        self.fewest_rounds = rounds.min(self.fewest_rounds);

        self.field = None;
        let field = self.field.insert(Field::new(self.contenders, size, build));
        for (case, figures) in compare(
            field,
            &self.cases,
            rounds,
            self.options.operations(),
            present,
        )? {
            self.results.push(case, size, figures);
        }
        Ok(())
    }

    fn report(self) -> Report {
        // The process is about to end, and freeing the largest maps would take seconds.
        std::mem::forget(self.field);
        Report::timed("a lookup", self.fewest_rounds, self.results.table())
    }
}

/// The figures of each case, in their order. All modes of one outcome run in the same race.
pub fn compare<K: Key, L: Lookups<K> + ?Sized>(
    field: &Field<'_, L>,
    cases: &[Case],
    rounds: usize,
    operations: usize,
    present: impl Fn(&mut Rng) -> u64,
) -> Result<Vec<(&'static str, Medians)>> {
    let measure = |outcome, pick: &dyn Fn(&mut Rng) -> u64| {
        let cases = cases.iter().filter(|(_, case)| case.0 == outcome);
        let modes: Vec<_> = cases.map(|(_, case)| case.1).collect();
        if modes.is_empty() {
            return Ok(Medians::default());
        }
        let keys = workload::probes(warm_up(field.size) + rounds * operations, pick);
        race(field, outcome, &modes, &keys, operations).run(rounds)
    };
    let hits = measure(Outcome::Hit, &present)?;
    let misses = measure(Outcome::Miss, &workload::absent)?;

    let row = |&(case, (outcome, mode)): &Case| {
        let lanes = match outcome {
            Outcome::Hit => &hits,
            Outcome::Miss => &misses,
        };
        let figure = |c: &Contender<L>| Some((c.name.clone(), lanes.get(&lane(c, mode))?));
        (
            case,
            field.maps.iter().filter_map(|(c, _)| figure(c)).collect(),
        )
    };
    Ok(cases.iter().map(row).collect())
}

/// Each round times the next `operations` of the keys, after warming up on those before them.
fn race<'a, K, L: Lookups<K> + ?Sized>(
    field: &'a Field<'_, L>,
    outcome: Outcome,
    modes: &[Mode],
    keys: &'a [K],
    operations: usize,
) -> Race<'a> {
    let mut race = Race::new(format!("{outcome:?}, {}", count(field.size)).to_lowercase());
    for (contender, map) in &field.maps {
        for mode in [Mode::Pinned, Mode::Batched, Mode::PinEach] {
            if !modes.iter().any(|wanted| wanted.of(contender) == mode) {
                continue;
            }
            let run = move |round: usize| {
                let (warm_up, timed) = keys[round * operations..].split_at(warm_up(field.size));
                map.get_batched(warm_up);
                Sample::time(operations, || mode.run(&**map, &timed[..operations]))
            };
            if contender.role == Role::RandomLoad {
                race.add_unchecked(lane(contender, mode), run);
            } else {
                race.add(lane(contender, mode), run);
            }
        }
    }
    race
}

/// Untimed lookups before the timed ones, to win the caches back from the contender before.
fn warm_up(size: usize) -> usize {
    match size {
        ..=MAX_CACHED_KEYS => (4 * size).min(400_000),
        _ => 100_000,
    }
}

fn lane<L: ?Sized>(contender: &Contender<L>, mode: Mode) -> String {
    format!("{} ({:?})", contender.name, mode.of(contender))
}
