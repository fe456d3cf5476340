//! Each format of traces, and the choice of their keys.

use clap::ValueEnum;

use crate::text::Input;
use crate::traces::{self, Choices, Column, Format, Trace};

/// Reads `text` as the file that `line` starts with, under the flags that follow.
fn read(line: &str, text: &str) -> Result<Trace, String> {
    let words: Vec<_> = line.split(' ').collect();
    let flag = |name| Some(words.windows(2).find(|pair| pair[0] == name)?[1]);
    let choices = Choices {
        format: flag("--format").map(|name| Format::from_str(name, false).unwrap()),
        column: flag("--column").map(|text| match text.parse::<usize>() {
            Ok(number) => Column::Index(number - 1),
            Err(_) => Column::Name(text.to_owned()),
        }),
        skip: flag("--skip").map(|rows| rows.parse().unwrap()),
    };
    let input = Input::from_bytes(words[0], text.as_bytes()).unwrap();
    traces::read(input, &choices).map_err(|error| error.to_string())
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
