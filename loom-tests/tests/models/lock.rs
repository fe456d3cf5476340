//! The writers' lock. A waiter that is never woken is a deadlock, which loom reports.

use harness::{Race, Tracked};
use loom::sync::atomic::AtomicBool;
use loom::sync::atomic::Ordering::Relaxed;
use nestmap::probe::guards::Lock;

fn counter() -> Lock<Tracked> {
    Lock::new(Tracked::new(0))
}

/// Returns the old number. It fails unless it is ordered with every other use.
fn increment(counter: &mut Tracked) -> u64 {
    let old = counter.get();
    *counter = Tracked::new(old + 1);
    old
}

fn take_a_turn(lock: &Lock<Tracked>) -> u64 {
    increment(&mut lock.lock())
}

#[test]
fn each_holder_sees_the_work_of_the_last() {
    Race::new(counter)
        .observer(take_a_turn)
        .observer(take_a_turn)
        .expect([[0, 1], [1, 0]]);
}

/// Two may sleep at once, and the first to wake must see to it that the other does.
#[test]
fn no_waiter_sleeps_for_ever() {
    Race::new(counter)
        .thread(|lock| _ = take_a_turn(lock))
        .thread(|lock| _ = take_a_turn(lock))
        .observer(take_a_turn)
        .finally(take_a_turn)
        .preemptions(3)
        .expect([[0, 3], [1, 3], [2, 3]]);
}

#[test]
fn a_waiter_that_is_overtaken_is_woken_again() {
    Race::new(counter)
        .thread(|lock| (0..2).for_each(|_| _ = take_a_turn(lock)))
        .observer(take_a_turn)
        .preemptions(3)
        .expect([[0], [1], [2]]);
}

#[test]
fn an_attempt_fails_or_has_the_lock_to_itself() {
    Race::new(counter)
        .thread(|lock| _ = take_a_turn(lock))
        .observer(|lock| lock.try_lock().map(|mut counter| increment(&mut counter)))
        .expect([[None], [Some(0)], [Some(1)]]);
}

#[test]
fn two_writers_under_different_locks_do_not_both_miss() {
    let write_and_look = |own: usize| {
        move |zones: &[(Lock<()>, AtomicBool); 2]| {
            let locked = zones[own].0.lock();
            zones[own].1.store(true, Relaxed);
            drop(locked);
            zones[1 - own].1.load(Relaxed)
        }
    };
    Race::new(|| [(); 2].map(|()| (Lock::new(()), AtomicBool::new(false))))
        .observer(write_and_look(0))
        .observer(write_and_look(1))
        .unlock_fences()
        .expect([[false, true], [true, false], [true, true]]);
}
