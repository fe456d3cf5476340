//! Marks, pins, their clocks and the list of what is retired, with no table around them.
//!
//! A model fails if a thing is freed and a read of it is not ordered before that. Under loom each
//! record is a group of its own, and a piece of a period reads one record.

use harness::{Race, unexplored};
use loom::cell::UnsafeCell;
use loom::sync::atomic::AtomicBool;
use loom::sync::atomic::Ordering::Relaxed;
use loom::thread::yield_now;
use nestmap::probe::guards::{
    List, add_two_records, advance_marks, advance_pins, end_thread, marked, pin,
};

use Seen::{Found, Freed};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Seen {
    Found(bool),
    Freed(bool),
}

/// Whether or not the reader finds the thing, the writer may be able to free it.
const ANY: [[Seen; 2]; 4] = [
    [Found(false), Freed(false)],
    [Found(false), Freed(true)],
    [Found(true), Freed(false)],
    [Found(true), Freed(true)],
];

/// Memory that readers reach through a link. The link orders nothing, so the guards must.
struct Thing {
    is_linked: AtomicBool,
    memory: UnsafeCell<()>,
}

// SAFETY: the cell holds nothing. It only has loom check the order of its uses.
unsafe impl Sync for Thing {}

impl Thing {
    fn new() -> Self {
        // Loom makes a static at its first use, and orders all later uses after that.
        advance_marks();
        advance_pins();
        Self {
            is_linked: AtomicBool::new(true),
            memory: UnsafeCell::new(()),
        }
    }

    /// Follows the link, does something else, and then reads the memory.
    fn read_after(&self, meanwhile: impl FnOnce()) -> Seen {
        let is_linked = self.is_linked.load(Relaxed);
        meanwhile();
        if is_linked {
            self.memory.with(|_| ());
        }
        Found(is_linked)
    }

    fn read(&self) -> Seen {
        self.read_after(|| ())
    }

    fn retire<'t>(&'t self, list: &mut List<&'t Self>) {
        self.is_linked.store(false, Relaxed);
        list.retire(self);
    }

    /// Retires it, does something about the clocks, and frees it if that was enough.
    fn remove(&self, advance: impl FnOnce()) -> Seen {
        let mut list = List::for_marks();
        self.retire(&mut list);
        advance();
        free(&mut list)
    }

    /// The same for a thing that pins can reach too.
    fn remove_past_pins(&self) -> Seen {
        let mut list = List::for_marks_and_pins();
        self.retire(&mut list);
        list.hasten();
        free(&mut list)
    }
}

fn free(list: &mut List<&Thing>) -> Seen {
    let freed = std::iter::from_fn(|| list.pop()).map(|thing| thing.memory.with_mut(|_| ()));
    Freed(freed.count() > 0)
}

fn advance_twice() {
    advance_marks();
    advance_marks();
}

/// A reader against a writer that runs a whole period by itself.
fn against_a_period(read: fn(&Thing) -> Seen) -> Race<Thing, Seen> {
    Race::new(Thing::new)
        .observer(read)
        .observer(|thing| thing.remove(advance_marks))
        .real_marks()
        .preemptions(3)
}

// Calls and periods.

#[test]
fn a_call_is_waited_for_or_sees_the_removal() {
    against_a_period(|thing| marked(|| thing.read())).expect(ANY);
}

/// Only a thread's first call has to take a record.
#[test]
fn a_second_call_is_guarded_as_the_first_is() {
    against_a_period(|thing| {
        marked(|| ());
        marked(|| thing.read())
    })
    .expect(ANY);
}

/// The writer may never see the record idle between the two.
#[test]
fn a_later_call_shows_that_an_earlier_one_is_over() {
    against_a_period(|thing| {
        let seen = marked(|| thing.read());
        marked(|| seen)
    })
    .expect(ANY);
}

#[test]
fn a_nested_call_leaves_the_outer_one_guarded() {
    against_a_period(|thing| marked(|| thing.read_after(|| marked(|| ())))).expect(ANY);
}

#[test]
fn a_period_that_began_before_a_removal_does_not_count() {
    Race::new(Thing::new)
        .observer(|thing| {
            advance_marks();
            marked(|| thing.read())
        })
        .observer(|thing| thing.remove(advance_marks))
        .real_marks()
        .preemptions(3)
        .expect(ANY);
}

#[test]
fn a_third_thread_ends_the_period() {
    Race::new(Thing::new)
        .observer(|thing| marked(|| thing.read()))
        .observer(|thing| thing.remove(|| ()))
        .thread(|_| advance_marks())
        .real_marks()
        .preemptions(3)
        .expect(ANY);
}

/// Otherwise a thread that is never seen idle would keep all garbage for ever.
#[test]
fn a_call_that_began_within_a_period_does_not_hold_it_up() {
    Race::new(Thing::new)
        .observer(|thing| {
            thing.remove(|| {
                marked(advance_marks);
                marked(advance_marks);
            })
        })
        .real_marks()
        .expect([[Freed(true)]]);
}

#[test]
fn a_later_removal_does_not_share_an_earlier_deadline() {
    Race::new(|| [Thing::new(), Thing::new()])
        .observer(|[_, later]| marked(|| later.read()))
        .observer(|[earlier, later]| {
            let mut list = List::for_marks();
            earlier.retire(&mut list);
            // The period begins, and this call keeps it from ending.
            marked(advance_marks);
            later.retire(&mut list);
            advance_twice();
            free(&mut list)
        })
        .real_marks()
        .preemptions(2)
        .expect(ANY);
}

// Records.

/// Each takes a record, and may have to add it to the list.
#[test]
fn two_threads_make_their_first_calls_at_once() {
    Race::new(Thing::new)
        .observer(|thing| marked(|| thing.read()))
        .observer(|thing| marked(|| thing.remove(|| ())))
        .finally(|thing| thing.remove(advance_marks))
        .real_marks()
        .expect([false, true].map(|found| [Found(found), Freed(false), Freed(true)]));
}

/// The writer may see only the record's second thread.
#[test]
fn a_record_is_reused_after_its_thread_has_ended() {
    against_a_period(|thing| marked(|| thing.read()))
        .thread(|_| marked(|| ()))
        .preemptions(2)
        .expect(ANY);
}

#[test]
fn a_call_from_a_late_destructor_is_guarded() {
    against_a_period(|thing| {
        marked(|| ());
        end_thread();
        marked(|| thing.read())
    })
    .expect(ANY);
}

/// The second may take over the spare record of the first, but only once that is idle.
#[test]
fn two_late_destructors_share_a_spare_record() {
    fn end() {
        unexplored(|| (marked(|| ()), end_thread()));
    }
    against_a_period(|thing| {
        end();
        marked(|| thing.read())
    })
    .thread(|_| {
        end();
        marked(|| ());
    })
    .preemptions(2)
    .expect(ANY);
}

/// As when a closure calls `exit`.
#[test]
fn a_thread_that_ends_within_a_call_keeps_its_record() {
    against_a_period(|thing| marked(|| thing.read_after(end_thread))).expect(ANY);
}

// Periods in pieces.

/// Leaves two records in the list, both free.
fn with_two_records() -> Thing {
    let thing = Thing::new();
    add_two_records();
    thing
}

#[test]
fn two_threads_end_a_period_in_pieces() {
    Race::new(with_two_records)
        .observer(|thing| marked(|| thing.read()))
        .observer(|thing| thing.remove(advance_marks))
        .thread(|_| advance_marks())
        .real_marks()
        .preemptions(2)
        .expect(ANY);
}

#[test]
fn a_piece_goes_on_where_the_last_one_stopped() {
    Race::new(with_two_records)
        .observer(|thing| {
            // This thread's idle record comes before the reader's, or after it.
            marked(|| ());
            thing.remove(advance_twice)
        })
        .observer(|thing| marked(|| thing.read()))
        .real_marks()
        .preemptions(3)
        .expect(ANY.map(|[found, freed]| [freed, found]));
}

/// The reader's own piece is so late that it leaves a cursor from a period that is over.
#[test]
fn the_cursor_of_an_old_period_is_ignored() {
    Race::new(with_two_records)
        .observer(|thing| {
            marked(|| ());
            advance_marks();
            marked(|| thing.read())
        })
        .observer(|thing| {
            advance_twice();
            thing.remove(advance_marks)
        })
        .real_marks()
        .preemptions(3)
        .expect(ANY);
}

// Pins, through the real collector.

/// A reader against a writer whose list waits for both guards.
fn against_both_periods(read: fn(&Thing) -> Seen) -> Race<Thing, Seen> {
    // A thread's first pin takes many steps, all of them the collector's own.
    let join_collector = || {
        unexplored(|| drop(pin()));
        yield_now();
    };
    Race::new(Thing::new)
        .observer(move |thing| {
            join_collector();
            let seen = read(thing);
            // Staying lets the writer see this thread idle, and not only gone.
            yield_now();
            seen
        })
        .observer(move |thing| {
            join_collector();
            thing.remove_past_pins()
        })
        .real_epoch()
        .preemptions(2)
}

#[test]
fn a_pin_is_waited_for_or_sees_the_removal() {
    against_both_periods(|thing| {
        let _pin = pin();
        thing.read()
    })
    .expect(ANY);
}

#[test]
fn a_renewed_pin_is_a_pin() {
    against_both_periods(|thing| {
        let mut pin = pin();
        pin.repin();
        thing.read()
    })
    .expect(ANY);
}

#[test]
fn a_pin_guards_after_a_call_within_it() {
    against_both_periods(|thing| {
        let _pin = pin();
        thing.read_after(|| marked(|| ()))
    })
    .expect(ANY);
}

#[test]
fn a_call_guards_after_a_pin_within_it() {
    against_both_periods(|thing| marked(|| thing.read_after(|| drop(pin())))).expect(ANY);
}

#[test]
fn a_pin_from_a_late_destructor_guards() {
    against_both_periods(|thing| {
        let pin = unexplored(|| {
            end_thread();
            pin()
        });
        let seen = thing.read_after(yield_now);
        unexplored(|| drop(pin));
        seen
    })
    .expect(ANY);
}

#[test]
fn a_pin_holds_up_only_what_pins_can_reach_and_only_until_it_ends() {
    Race::new(|| [Thing::new(), Thing::new()])
        .observer(|[node, entry]| {
            let (pin, mut list) = (pin(), List::for_marks_and_pins());
            entry.retire(&mut list);
            list.hasten();
            let under_the_pin = [node.remove(advance_marks), free(&mut list)];
            drop(pin);
            (under_the_pin, free(&mut list))
        })
        .real_epoch()
        .expect([[([Freed(true), Freed(false)], Freed(true))]]);
}
