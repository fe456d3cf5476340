//! `CompactSet`: a bin that is replaced through the shadow, and codes that pass to and from the
//! backyard.

use harness::Race;
use nestmap::CompactSet;

type Set = CompactSet<u32>;

/// One of four bins, one of two quotients, and a remainder whose low four bits are its group.
/// Under loom, bins 0 and 2 share a version counter, as do 1 and 3.
const fn code(bin: u64, quotient: u64, remainder: u64) -> u64 {
    bin << 30 | quotient << 29 | remainder
}

/// Its remainder comes second in bin 0 when [`FIRST`] is there, and then spans two words.
const SECOND: u64 = code(0, 1, 0x1fff_fff1);
const FIRST: u64 = code(0, 0, 0x0000_0002);
const SECONDS_GROUP: u64 = code(0, 0, 0x0000_0011);

/// A set for four keys, with `slots` slots a bin, that holds these codes.
fn holding<O>(slots: usize, codes: &'static [u64]) -> Race<Set, O>
where
    O: Clone + std::fmt::Debug + Ord + Send + Sync + 'static,
{
    let setup = move || {
        let set = Set::with_tiny_bins(4, 2, slots, 1);
        codes.iter().for_each(|&code| assert!(insert(&set, code)));
        set
    };
    Race::new(setup).preemptions(3)
}

fn contains(set: &Set, code: u64) -> bool {
    set.contains(set.key_of(code))
}

fn insert(set: &Set, code: u64) -> bool {
    set.insert(set.key_of(code)) == Ok(true)
}

fn remove(set: &Set, code: u64) -> bool {
    set.remove(set.key_of(code))
}

#[test]
fn a_key_is_found_while_an_insertion_shifts_it() {
    holding(2, &[SECOND])
        .thread(|set| assert!(insert(set, FIRST)))
        .observer(|set| contains(set, SECOND))
        .expect([[true]]);
}

#[test]
fn a_key_is_found_while_a_removal_shifts_it() {
    holding(2, &[FIRST, SECOND])
        .thread(|set| assert!(remove(set, FIRST)))
        .observer(|set| contains(set, SECOND))
        .expect([[true]]);
}

#[test]
fn a_new_header_over_old_remainders_makes_no_key() {
    holding(2, &[SECOND])
        .thread(|set| assert!(insert(set, FIRST)))
        .observer(|set| contains(set, code(0, 0, 0x1fff_fff1)))
        .expect([[false]]);
}

#[test]
fn a_key_once_seen_stays() {
    holding(1, &[])
        .thread(|set| assert!(insert(set, FIRST)))
        .observer(|set| (contains(set, FIRST), contains(set, FIRST)))
        .expect([[(false, false)], [(false, true)], [(true, true)]]);
}

#[test]
fn a_reader_ignores_the_shadow_of_another_bin() {
    holding(1, &[SECOND])
        .thread(|set| assert!(insert(set, code(2, 0, 0))))
        .observer(|set| contains(set, SECOND))
        .expect([[true]]);
}

#[test]
fn a_reader_leaves_the_shadow_when_another_stripe_takes_it() {
    holding(2, &[SECOND])
        .thread(|set| assert!(insert(set, FIRST) && insert(set, code(1, 0, 0))))
        .observer(|set| contains(set, SECOND))
        .expect([[true]]);
}

#[test]
fn a_key_is_found_while_it_returns_from_the_backyard() {
    holding(1, &[FIRST, SECOND])
        .thread(|set| assert!(remove(set, FIRST)))
        .observer(|set| contains(set, SECOND))
        .finally(|set| set.stats().in_backyard == 0)
        .expect([[true, true]]);
}

#[test]
fn a_key_is_found_while_another_of_its_group_returns() {
    holding(1, &[FIRST, SECONDS_GROUP, SECOND])
        .thread(|set| assert!(remove(set, FIRST)))
        .observer(|set| contains(set, SECOND))
        .expect([[true]]);
}

#[test]
fn a_key_enters_the_backyard_in_one_step() {
    holding(1, &[FIRST])
        .thread(|set| assert!(insert(set, SECOND)))
        .observer(|set| (contains(set, SECOND), contains(set, SECOND)))
        .expect([[(false, false)], [(false, true)], [(true, true)]]);
}

#[test]
fn a_key_leaves_the_backyard_in_one_step() {
    holding(1, &[FIRST, SECOND])
        .thread(|set| assert!(remove(set, SECOND)))
        .observer(|set| (contains(set, SECOND), contains(set, SECOND)))
        .expect([[(true, true)], [(true, false)], [(false, false)]]);
}

#[test]
fn one_of_two_writers_gets_the_last_place() {
    const OTHERS: [u64; 3] = [code(1, 0, 0), code(2, 0, 0), code(3, 0, 0)];
    holding(1, &OTHERS)
        .observer(|set| insert(set, FIRST))
        .observer(|set| insert(set, SECOND))
        .finally(|set| {
            set.check_invariants();
            contains(set, FIRST)
        })
        .expect([[true, false, true], [false, true, false]]);
}
