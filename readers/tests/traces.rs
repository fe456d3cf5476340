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
#[rustfmt::skip]
fn the_key_is_what_was_asked_for() {
    for (text, column, key) in [
        ("09:00:02,a\n09:00:01,b\n09:00:02,a", 2, "a"),
        ("0,80,512,R,0.1\n1,16,512,W,0.2\n0,48,512,R,0.3\n0,80,512,R,0.4\n1,32,512,R,0.5", 2, "80"),
        ("128166372003061629,web,0,Read,8192,512\n128166372003061700,web,0,Write,4096,512", 5, "8192"),
        ("419,W,8192\n725,R,512\n419,W,4096\n12,R,1024", 3, "8192"),
        ("method,url\nGET,/a\nGET,/b", 2, "/a"),
        ("get,b,10\nset,a,20\nget,b,10", 2, "b"),
        ("1767225600.1 9 10.0.0.2 TCP_HIT/200 GET http://a/\n1767225600.2 4 10.0.0.1 TCP_MISS/200 GET http://b/", 6, "http://a/"),
        ("client,status,url\n7,200,a\n3,404,b", 3, "a"),
        ("a,5\na,9\nb,3\na,4\nb,7", 1, "a"),
        ("7,100\n8,200\n7,100\n7,100\n8,200", 1, "7"),
    ] {
        let format = read("f", text).unwrap().format.unwrap();
        assert!(format.contains(&format!("column {column} of")), "{text}: {format}");
        assert!(format.contains(&format!("such as {key:?}")), "{text}: {format}");
    }
}

#[test]
fn an_access_log_is_keyed_by_its_requests() {
    let row = |request| {
        format!(
            "::1 - - [05/Jan/2026:09:00:01 +0000] \"{request}\" 200 5 \"-\" \"A/1 (B; C, like D)\"\n"
        )
    };
    let requests = ["GET /a HTTP/1.1", "GET /b", "", "GET /a HTTP/2.0"];
    let log = requests.map(row).concat();
    check(&[
        ("f", &log, &[0, 1, 0]),
        ("f --column 6", &log, &[0, 1, 0]),
        ("f --column 1", &log, &[0; 4]),
    ]);
    assert!(read("f", &log).unwrap().notes[0].ends_with("such as line 3"));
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
        ("f", "a,0\nb,1\na,0", Some("--column 2")),
        ("f", "key,size\na,0\nb,1\na,0", None),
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
        ("f", "key,size", "f:1: there is only a header"),
        ("f", "url", "f:1: there is only a header"),
        ("f", "time,item", "f:1: there is only a header"),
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
