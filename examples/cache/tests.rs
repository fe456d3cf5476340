//! Tests of the command line and the report.

use clap::Parser;

use crate::options::Options;
use crate::report;
use crate::text::Input;
use crate::traces::{self, Choices, Column, Format};

fn parse(line: &str) -> Result<Options, String> {
    let words = ["cache"].into_iter().chain(line.split_whitespace());
    Options::try_parse_from(words).map_err(|error| error.to_string())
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
fn the_report_gives_the_format_and_the_hit_ratio() {
    let input = Input::from_bytes("f", b"a,4\na,4\nb,7\na,4").unwrap();
    let trace = traces::read(input, &Choices::default()).unwrap();
    for (capacity, ratio) in [(0, "0.00%"), (1, "25.00%"), (usize::MAX, "50.00%")] {
        let report = report(&trace, Some(capacity));
        let expected = format!("hit ratio  {ratio} (a cache of every key: 50.00%)");
        assert!(report.contains(&expected), "{report}");
        assert!(report.contains("format     csv, the key in column 1 of 2"));
    }
}
