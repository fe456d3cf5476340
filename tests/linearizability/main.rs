//! Histories of real threads, checked for linearizability key by key.

mod checker;
mod planted;
mod record;
mod rounds;
mod store_buffering;
mod subjects;

use std::time::{Duration, Instant};

use fastrand::Rng;
use rounds::{Shape, Tally, schemes};
use subjects::Kind;

/// Plays a round on every scheme, and checks that the rounds met what their shape is for.
fn every_scheme(kind: Kind, shape: Shape) {
    let mut tally = Tally::default();
    for (seed, scheme) in (0..).zip(schemes()) {
        tally += rounds::play(kind, shape, scheme, seed);
    }
    assert!(tally.overlaps > 0, "{tally:?}");
    match shape {
        Shape::Tiny => {}
        Shape::NearlyFull => assert!(tally.crowded > 0 && tally.rebuilds == 0, "{tally:?}"),
        Shape::Growing => assert!(tally.rebuilds > 2 * schemes().len(), "{tally:?}"),
    }
}

#[test]
fn hash_map_tiny() {
    every_scheme(Kind::HashMap, Shape::Tiny);
}

#[test]
fn hash_map_nearly_full() {
    every_scheme(Kind::HashMap, Shape::NearlyFull);
}

#[test]
fn hash_map_growing() {
    every_scheme(Kind::HashMap, Shape::Growing);
}

#[test]
fn inline_map_tiny() {
    every_scheme(Kind::InlineMap, Shape::Tiny);
}

#[test]
fn inline_map_nearly_full() {
    every_scheme(Kind::InlineMap, Shape::NearlyFull);
}

#[test]
fn inline_map_growing() {
    every_scheme(Kind::InlineMap, Shape::Growing);
}

/// Plays rounds of every shape with no choice of scheme.
fn every_shape(kind: Kind) -> Tally {
    let mut tally = Tally::default();
    for (seed, shape) in (0..12).zip(Shape::ALL.into_iter().cycle()) {
        tally += rounds::play(kind, shape, None, seed);
    }
    tally
}

#[test]
fn hash_map_in_turns() {
    let tally = every_shape(Kind::HashMapInTurns);
    assert!(tally.overlaps > 0 && tally.rebuilds > 0, "{tally:?}");
}

#[test]
fn compact_set() {
    let tally = every_shape(Kind::CompactSet);
    assert!(tally.crowded > 0, "{tally:?}");
}

#[test]
#[cfg(feature = "cache")]
fn cache() {
    let tally = every_shape(Kind::Cache);
    assert!(tally.overlaps > 0, "{tally:?}");
}

#[test]
#[cfg(feature = "routing")]
fn routing_table() {
    let tally = every_shape(Kind::RoutingTable);
    assert!(tally.rebuilds > 0, "{tally:?}");
}

/// Random rounds on every type. The seed fixes their settings and calls, but not the timing.
#[test]
#[ignore = "runs for as long as it is told to: see .ci/soak"]
fn soak() {
    let setting = |name, default| match std::env::var(name) {
        Ok(text) => (text.parse()).unwrap_or_else(|_| panic!("{name} must be a whole number")),
        Err(_) => default,
    };
    let (seconds, seed) = (setting("SOAK_SECONDS", 10), setting("SOAK_SEED", 0));
    let (start, mut rng, mut tally) = (Instant::now(), Rng::with_seed(seed), Tally::default());
    let mut next_report = Duration::ZERO;
    while start.elapsed().as_secs() < seconds {
        if start.elapsed() >= next_report {
            println!("seed {seed}, {} s: {tally:?}", next_report.as_secs());
            next_report += Duration::from_secs(60);
        }
        let scheme = rng.choice(schemes()).flatten();
        let (kind, shape) = (
            rng.choice(Kind::ALL).unwrap(),
            rng.choice(Shape::ALL).unwrap(),
        );
        tally += rounds::play(*kind, shape, scheme, rng.u64(..));
    }
    println!("seed {seed}, {seconds} s, all linearizable: {tally:?}");
}
