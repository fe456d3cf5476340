//! The papers' figures, from fewer runs than `docs/papers.md` reports.

mod counts;

use nestmap::Scheme;

fn mean(runs: u64, run: impl Fn(u64) -> f64) -> f64 {
    (0..runs).map(run).sum::<f64>() / runs as f64
}

#[test]
fn random_walks_reach_the_published_loads() {
    for (choices, published) in [(2, 0.49), (3, 0.91), (4, 0.97), (5, 0.99)] {
        let scheme = Scheme::cuckoo(choices, 1).random_walk();
        let climb = counts::climb(scheme, 100_000, 1);
        let (load, moves) = (climb.highest_load, climb.moves);
        let expected = published - 0.015..published + 0.03;
        assert!(expected.contains(&load), "{choices} choices: {load}");
        assert!(moves[0] < 1.1 && moves[moves.len() - 1] > 2.0, "{moves:?}");
    }
}

#[test]
fn buckets_raise_the_highest_load() {
    for (slots, least) in [(2, 0.8), (4, 0.9), (7, 0.98)] {
        let scheme = Scheme::cuckoo(2, slots);
        for scheme in [scheme.random_walk(), scheme.breadth_first()] {
            let load = counts::highest_bounded_load(scheme, 28_000, 1);
            assert!(load > least, "{scheme:?}: {load}");
        }
    }
}

#[test]
fn three_moves_a_write_keep_the_queue_logarithmic() {
    for (keys, runs) in [(1 << 10, 100), (1 << 14, 30)] {
        let bound = 2.3 * f64::log2(keys as f64);
        let queue = mean(runs, |seed| {
            let stats = counts::fill_classic(keys, 3, seed);
            assert_eq!(stats.max_moves, 3);
            stats.max_queued as f64
        });
        assert!((2.0..bound).contains(&queue), "{keys} keys: {queue}");
        let longest = |seed| counts::fill_classic(keys, usize::MAX, seed).max_moves as f64;
        let longest = mean(runs, longest);
        assert!(
            (bound / 4.0..bound * 1.5).contains(&longest),
            "{keys} keys: {longest}"
        );
    }
}

#[test]
fn most_keys_settle_in_the_first_table() {
    // The published 76% is that of a first table twice as large, beside the same second table.
    let cases = [
        ([15_000, 15_000], 0.63),
        ([30_000, 15_000], 0.76),
        (
            [20_000, 10_000],
            counts::simulated_first_table_share([20_000, 10_000], 10_000, 1),
        ),
    ];
    for (sizes, expected) in cases {
        let share = counts::first_table_share(sizes, 10_000, 1);
        assert!((share - expected).abs() < 0.015, "{sizes:?}: {share}");
    }
}

#[test]
fn bins_overflow_as_published() {
    let share = |load| mean(8, |seed| counts::overflow(8, 100_000, &[load], seed)[0]);
    let shares = [0.8, 1.0].map(share);
    assert!((shares[1] - 0.1395).abs() < 0.004, "{shares:?}");
    assert!(shares[0] < shares[1]);
    assert!(counts::overflow(28, 100_000, &[1.0], 1)[0] < 0.08);
}

#[test]
fn high_loads_hold_without_a_rebuild() {
    let schemes = [
        (Scheme::default(), 0.95),
        (Scheme::backyard(28), 0.9),
        (Scheme::filter(4), 0.9),
    ];
    for (scheme, load) in schemes {
        let [_, stats] = counts::hold(scheme, 200_000, load, 1, 1);
        assert!(
            stats.len as f64 / stats.slots as f64 > load - 0.001,
            "{scheme:?}: {stats:?}"
        );
        assert_eq!(stats.rebuilds, 0, "{scheme:?}");
        assert!(
            stats.max_queued <= 64 && stats.max_moves <= 8,
            "{scheme:?}: {stats:?}"
        );
    }
}

#[test]
fn at_its_default_load_a_backyard_has_few_of_the_keys() {
    let plain = [8, 9, 14, 28, 56].map(Scheme::backyard);
    let perfect = [8, 14, 28].map(|slots| Scheme::backyard(slots).perfect_bins());
    let others = [counts::published_backyard(), Scheme::backyard(8).two_bins()];
    for (schemes, one_in) in [
        (&plain[..], 10),
        (&others, 10),
        (&perfect, 10),
        (&[Scheme::filter(2)], 4),
    ] {
        for &scheme in schemes {
            let stats = counts::at_default_load(scheme, 30_000, 2, 1);
            assert!(
                stats.in_backyard < stats.len / one_in && stats.max_queued <= 32,
                "{scheme:?}: {stats:?}"
            );
        }
    }
}

#[test]
fn two_bins_overflow_far_less_than_one() {
    let overflow = |scheme| counts::hold(scheme, 30_000, 0.8, 1, 1)[1].in_backyard;
    let [one, two] = [Scheme::backyard(8), Scheme::backyard(8).two_bins()].map(overflow);
    assert!(0 < two && two < one / 2, "{two} against {one}");
}

#[test]
fn a_filter_loses_fewer_keys_with_each_layer() {
    let lost = [1, 2, 4].map(|layers| counts::lost(Scheme::filter(layers), 50_000, 0.9, 1));
    assert!(
        lost.is_sorted_by(|a, b| a > b) && lost[2] < 0.005,
        "{lost:?}"
    );
}

#[test]
fn one_slot_layers_pass_fewer_keys_than_the_published_bound() {
    for layers in [4, 9, 16, 36] {
        let share = counts::passed(layers, 50_000, 1);
        let bound = counts::bound_on_passed(layers);
        assert!((bound / 10.0..bound).contains(&share), "{layers}: {share}");
    }
}

#[test]
fn perfect_bins_overflow_no_more_than_others() {
    for slots in [14, 28] {
        let fill = |scheme| counts::hold(scheme, 30_000, 0.8, 0, 1)[0];
        let [any, perfect] = [
            Scheme::backyard(slots),
            Scheme::backyard(slots).perfect_bins(),
        ]
        .map(fill);
        assert!(perfect.in_backyard < any.in_backyard + 30, "{perfect:?}");
        assert!(
            perfect.max_moves <= 8 && perfect.max_queued <= 16,
            "{perfect:?}"
        );
    }
}
