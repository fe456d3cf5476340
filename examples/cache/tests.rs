//! Tests of the command line, the trace readers and the report.

use clap::Parser;

use crate::common::Input;
use crate::format::Format;
use crate::options::{Column, Options};
use crate::trace::Trace;
use crate::{read, report};

fn parse(line: &str) -> Result<Options, String> {
    let words = ["cache"].into_iter().chain(line.split_whitespace());
    Options::try_parse_from(words).map_err(|error| error.to_string())
}

/// Reads `text` as the file that the command `line` starts with.
fn read(line: &str, text: &str) -> Result<Trace, String> {
    let name = line.split(' ').next().unwrap();
    let input = Input::from_bytes(name, text.as_bytes()).unwrap();
    read::trace(input, &parse(line)?).map_err(|error| error.to_string())
}

/// Each text gives its requests, where keys are numbered in the order in which they first come.
#[track_caller]
fn check(cases: &[(&str, &str, &[u64])]) {
    for &(line, text, expected) in cases {
        let trace = read(line, text).unwrap();
        let mut keys = Vec::new();
        let mut number = |key| {
            if !keys.contains(&key) {
                keys.push(key);
            }
            keys.iter().position(|&other| other == key).unwrap() as u64
        };
        let requests: Vec<_> = trace.requests.into_iter().map(&mut number).collect();
        assert_eq!(requests, expected, "{text}");
        assert_eq!(trace.keys, keys.len(), "{text}");
    }
}

#[test]
fn options_come_in_any_order_and_form() {
    let expected = Ok(Options {
        trace: Some("day=1.csv".into()),
        format: Some(Format::Csv),
        column: Some(Column::Index(1)),
        skip: None,
        capacity: Some(14_354),
    });
    let line = "day=1.csv --column 2 --capacity 14354 --format csv";
    assert_eq!(parse(line), expected);
    let line = "--format=csv --capacity=14,354 --column=2 day=1.csv";
    assert_eq!(parse(line), expected);
    assert_eq!(parse(""), Ok(Options::default()));
}

#[test]
fn a_bad_command_line_is_explained() {
    for (line, error) in [
        ("a --column 0", "columns count from 1"),
        ("--capacity", "a value is required"),
        ("--capacity 1,5", "expected a whole number"),
        ("--capacity -1", "expected a whole number"),
        ("--size=1", "'--size'"),
        ("a b", "'b'"),
        ("--column 2", "<TRACE>"),
        ("a --format xml", "lines, arc, csv"),
    ] {
        assert!(parse(line).unwrap_err().contains(error), "{line}");
    }
}

#[test]
#[rustfmt::skip]
fn keys_are_any_text_in_any_column() {
    check(&[
        ("f", "home\nuser1\nhome", &[0, 1, 0]),
        ("f", "home", &[0]),
        ("f", "a b,1\na c,2\na b,3", &[0, 1, 0]),
        ("f", "\"a,b\",1\n\"a,c\",2\n\"a,b\",3", &[0, 1, 0]),
        ("f --column 2", "# time, key\n0, /a\n0, /b\n1, /a", &[0, 1, 0]),
        ("f --column 3", "x\t\ta\t1\nx\ty\tb\t1\nx\t\ta\t2", &[0, 1, 0]),
        ("f --column 2", "#N/A,a\n1,b\n#REF!,a", &[0, 1, 0]),
        ("f.csv", "\"a\n\nb\",1\n\"a\nb\",2", &[0, 1]),
        ("f --column 2", "u|1\nv|2\nw|1", &[0, 1, 0]),
        ("f --format lines", "a b\na c, d\n#7\n# note\na b", &[0, 1, 2, 0]),
    ]);
}

#[test]
#[rustfmt::skip]
fn titles_headers_and_totals_are_no_requests() {
    check(&[
        ("f", "block\n7\n8\n7", &[0, 1, 0]),
        ("f --column 2", "time,item\n0,7\n1,8\n2,7", &[0, 1, 0]),
        ("f", "Day 1,\ntime,key\n0,a\n1,b\ntime,key\n2,a", &[0, 1, 0]),
        ("f --column url", "time;URL\n0;a\n1;b\n2;a", &[0, 1, 0]),
        ("f", "My report,\n,\na,1\nb,2\na,3\nTotal,6", &[0, 1, 0]),
        ("f", "Total,1\nb,2\nTotal,3", &[0, 1, 0]),
        ("f --skip 0", "block\n7\n7", &[0, 1, 1]),
        ("f --skip 2", "a\nb\nc\nc", &[0, 0]),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_row_of_a_block_trace_is_a_run_of_blocks() {
    check(&[
        ("f.lis.gz", "7 3 0 9\n8 1 0 4", &[0, 1, 2, 1]),
        ("f", "7 2 0 0\n8 2 0 1\n1 1 0 2", &[0, 1, 1, 2, 3]),
        ("f --format arc", "7,2\n7,1", &[0, 1, 0]),
        ("f.lis --column 1", "7 3 0 0\n8 1 0 1", &[0, 1]),
    ]);
}

#[test]
fn a_second_reading_is_named_with_its_flag() {
    for (line, text, flag) in [
        ("f", "0,a\n0,b\n1,a", Some("--column 2")),
        (
            "f",
            "09:00:02,a\n09:00:01,b\n09:00:02,c",
            Some("--column 2"),
        ),
        ("f", "a b\nc d\na e", Some("--format lines")),
        ("f", "1,024\n2,048\n1,024", Some("--format lines")),
        ("f", "7 2 5 9\n8 2 5 4\n7 1 5 1", Some("--format arc")),
        ("f", "a\n#7\nb", Some("--format spaces")),
        ("f", "key,size\n#7,1\nb,2", Some("--format csv")),
        ("f --column 1", "0,a\n0,b\n1,a", None),
        ("f", "a,0\nb,0\na,1", None),
        ("f --column 2", "7,2,5,9\n8,2,5,4", None),
    ] {
        let notes = read(line, text).unwrap().notes.join("\n");
        let is_right = flag.map_or(notes.is_empty(), |flag| notes.contains(flag));
        assert!(is_right, "{text}: {notes}");
    }
}

#[test]
#[rustfmt::skip]
fn a_bad_trace_is_explained() {
    let long = "0 1000000 0 0\n".repeat(251);
    for (line, text, start) in [
        ("f", "# empty\n", "f: there are no requests"),
        ("f --column 2", "0,1\n\n2", "f:3: expected a key in column 2"),
        ("f --column url", "key,size\na,1", "f: no header names a column \"url\""),
        ("f", "{\"key\": 1}", "f:1: this is JSON"),
        ("f.lis", "1 1 0 0\n1 1 0 1\n1 x 0 2", "f.lis:3: \"x\" is not a count of blocks"),
        ("f.lis", "1 1 0 0\n1 1 0 1\n1 1", "f.lis:3: expected 4 columns"),
        ("f.lis", "1 1000001 0 0", "f.lis:1: 1,000,001 blocks are over the limit"),
        ("f.lis", "18446744073709551615 1 0 0", "f.lis:1: the last block's number"),
        ("f.lis", &long, "f.lis:251: the trace is over 250,000,000 blocks"),
    ] {
        let error = read(line, text).unwrap_err();
        assert!(error.starts_with(start), "{error}");
    }
}

#[test]
fn the_report_gives_the_format_and_the_hit_ratio() {
    let trace = read("f", "1,a\n1,b\n2,c\n1,d").unwrap();
    for (capacity, ratio) in [(0, "0.00%"), (1, "25.00%"), (usize::MAX, "50.00%")] {
        let report = report(&trace, Some(capacity));
        let expected = format!("hit ratio  {ratio} (a cache of every key: 50.00%)");
        assert!(report.contains(&expected), "{report}");
        assert!(report.contains("format     csv, the key in column 1 of 2"));
    }
}
