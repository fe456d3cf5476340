//! What the library asks of Linux, where it maps its own memory.

#![allow(unsafe_code)]

use std::process::Command;
use std::{env, ptr};

use nestmap::{CompactSet, HashMap};

/// Runs `test` in a new process that has no other. `name` is its function's.
fn in_own_process(name: &str, test: fn()) {
    if env::var_os("NESTMAP_OWN_PROCESS").is_some() {
        return test();
    }
    let mut command = Command::new(env::current_exe().unwrap());
    command.args(["--exact", "--nocapture", &format!("system::{name}")]);
    let output = command.env("NESTMAP_OWN_PROCESS", "1").output().unwrap();
    eprint!("{}", String::from_utf8_lossy(&output.stderr));
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(report.contains("ok. 1 passed"), "{report}");
}

fn page_faults() -> usize {
    // SAFETY: it has only integers.
    let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
    // SAFETY: the call writes one `rusage`.
    let status = unsafe { libc::getrusage(libc::RUSAGE_SELF, &mut usage) };
    assert_eq!(status, 0);
    usage.ru_minflt as usize
}

/// The bytes on one line of a file in `/proc/self`.
fn bytes(file: &str, name: &str) -> usize {
    let text = std::fs::read_to_string(format!("/proc/self/{file}")).unwrap();
    let line = text.lines().find_map(|line| line.strip_prefix(name));
    let kib = line.unwrap().trim_end_matches("kB").trim();
    1024 * kib.parse::<usize>().unwrap()
}

/// Locks all memory that is mapped from now on, if this user may lock enough for a test.
fn lock_future_memory() -> bool {
    let (len, kind) = (256 << 20, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: locking changes no memory's contents.
    let is_locked = unsafe { libc::mlockall(libc::MCL_FUTURE) } == 0;
    // SAFETY: a new mapping aliases nothing.
    let trial = unsafe { libc::mmap(ptr::null_mut(), len, libc::PROT_NONE, kind, -1, 0) };
    if !is_locked || trial == libc::MAP_FAILED {
        eprintln!("not tested: `ulimit -l` is too low");
        return false;
    }
    // SAFETY: nothing uses it.
    unsafe { libc::munmap(trial, len) == 0 }
}

#[test]
fn after_mlockall_no_insert_backs_a_whole_table_or_page() {
    in_own_process(
        "after_mlockall_no_insert_backs_a_whole_table_or_page",
        || {
            if !lock_future_memory() {
                return;
            }
            let map = HashMap::builder().seed(1).build();
            let faults = (0..300_000_u64).map(|key| {
                let before = page_faults();
                map.pin().insert(key, [key; 15]);
                page_faults() - before
            });
            // A page of entries would take 512, and the last table more.
            let most = faults.max().unwrap();
            assert!(most < 256, "{most} page faults");
            assert!(bytes("smaps_rollup", "Locked:") > 128 * map.len());
        },
    );
}

#[test]
fn after_mlockall_a_small_reservation_is_backed_too() {
    in_own_process("after_mlockall_a_small_reservation_is_backed_too", || {
        if !lock_future_memory() {
            return;
        }
        let before = bytes("smaps_rollup", "Locked:");
        let map = HashMap::<u64, u64>::with_capacity(200_000);
        let locked = bytes("smaps_rollup", "Locked:") - before;
        assert!(locked > map.stats().bytes / 10 * 9, "{locked}");
    });
}

#[test]
#[cfg(target_pointer_width = "64")]
fn a_vast_capacity_is_refused_or_touches_little() {
    in_own_process("a_vast_capacity_is_refused_or_touches_little", || {
        drop(HashMap::<u64, u64>::new().pin().try_reserve(1 << 29));
        drop(CompactSet::<u64>::try_with_capacity(1 << 30));
        drop(CompactSet::<u32>::try_with_capacity(usize::MAX));
        let peak = bytes("status", "VmHWM:");
        assert!(peak < 128 << 20, "{peak}");
    });
}
