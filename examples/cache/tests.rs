//! Tests of the command line, the trace reader and the report.

use std::num::NonZeroUsize;

use crate::common::Input;
use crate::options::{Command, Options};
use crate::report;
use crate::trace::Trace;

fn parse(line: &str) -> Result<Command, String> {
    Command::parse(line.split_whitespace().map(Into::into))
}

/// Column 0 stands for none given.
fn read(text: &str, column: usize) -> Result<Trace, String> {
    let input = Input::from_bytes("file", text.as_bytes()).unwrap();
    Trace::read(input, NonZeroUsize::new(column)).map_err(|error| error.to_string())
}

#[test]
fn options_come_in_any_order_and_form() {
    let expected = Ok(Command::Replay(Options {
        trace: Some("day=1.csv".into()),
        column: NonZeroUsize::new(2),
        capacity: Some(14_354),
    }));
    assert_eq!(parse("day=1.csv --column 2 --capacity 14354"), expected);
    assert_eq!(parse("--capacity=14,354 --column=2 day=1.csv"), expected);
    assert_eq!(parse(""), Ok(Command::Replay(Options::default())));
    assert_eq!(parse("file --help"), Ok(Command::Help));
}

#[test]
fn a_bad_command_line_is_explained() {
    for (line, error) in [
        (
            "a --column 0",
            "--column takes a whole number from 1, not `0`",
        ),
        ("--capacity", "--capacity takes a whole number of entries"),
        ("--capacity 1,5", "not `1,5`"),
        ("--capacity -1", "not `-1`"),
        ("--size=1", "unknown option `--size`"),
        ("a b", "`b` is a second trace; give one"),
        ("--column 2", "--column needs a trace to read"),
    ] {
        assert!(parse(line).unwrap_err().ends_with(error), "{line}");
    }
}

#[test]
fn keys_are_any_text_and_a_title_is_skipped() {
    for (text, column, counts) in [
        ("# time, key\n0, /a\n0, /b\n1, /a", 2, (3, 2)),
        ("time,key\n0,7\n1,8\n2,7", 2, (3, 2)),
        ("home\nuser1\nhome", 0, (3, 2)),
        ("home", 0, (1, 1)),
    ] {
        let trace = read(text, column).unwrap();
        assert_eq!((trace.requests.len(), trace.keys), counts, "{text}");
    }
}

#[test]
fn a_bad_trace_is_explained() {
    let error = |text, column| read(text, column).err().unwrap();
    assert_eq!(error("# empty\n", 0), "file: there are no requests");
    assert_eq!(error("0,1\n\n2", 2), "file:3: expected a key in column 2");
}

#[test]
fn a_first_column_of_times_gets_a_note() {
    let has_note = |text, column| report(&read(text, column).unwrap(), None).contains("--column");
    assert!(has_note("0,a\n0,b\n1,a", 0));
    assert!(!has_note("0,a\n0,b\n1,a", 1));
    assert!(!has_note("a,0\nb,0\na,1", 0));
}

#[test]
fn the_report_gives_the_hit_ratio() {
    let trace = read("1\n1\n2\n1", 0).unwrap();
    for (capacity, ratio) in [(0, "0.00%"), (1, "25.00%"), (usize::MAX, "50.00%")] {
        let expected = format!("hit ratio  {ratio} (a cache of every key: 50.00%)");
        assert!(report(&trace, Some(capacity)).contains(&expected));
    }
}
