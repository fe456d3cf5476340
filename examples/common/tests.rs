//! Tests of the reader. The `routes` example runs them.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};

use crate::common::{Input, grouped};

/// Each record as `LINE:COLUMN|COLUMN`, or the error.
fn read(bytes: &[u8]) -> Result<Vec<String>, String> {
    let mut input = Input::from_bytes("file", bytes).map_err(|error| error.to_string())?;
    let mut records = Vec::new();
    while let Some(record) = input.next_record().map_err(|error| error.to_string())? {
        let columns: Vec<_> = record.columns().collect();
        records.push(format!("{}:{}", record.line(), columns.join("|")));
    }
    Ok(records)
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_encoding_and_line_end_reads_the_same() {
    for mark in ["", "\u{feff}"] {
        for end in ["\n", "\r\n", "\r"] {
            let text = format!("{mark}a Zürich{end}{end}# note{end}; note{end},,{end}b 🦀");
            let scalars = || text.chars().map(u32::from);
            let encodings: [Vec<u8>; 5] = [
                text.bytes().collect(),
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                scalars().flat_map(u32::to_le_bytes).collect(),
                scalars().flat_map(u32::to_be_bytes).collect(),
            ];
            for bytes in encodings {
                assert_eq!(read(&bytes).unwrap(), ["1:a|Zürich", "6:b|🦀"]);
                assert_eq!(read(&gzip(&bytes)), read(&bytes));
            }
        }
    }
}

#[test]
fn joined_files_read_as_one() {
    let joined = [gzip(b"a\n"), gzip("\u{feff}b\n\x1a".as_bytes())].concat();
    assert_eq!(read(&joined).unwrap(), ["1:a", "2:b"]);
}

#[test]
fn a_line_end_may_straddle_two_reads() {
    let records = read("a\r\n".repeat(100_000).as_bytes()).unwrap();
    assert_eq!(records.last().unwrap(), "100000:a");
}

#[test]
fn columns_and_comments() {
    for (line, columns) in [
        ("  a   b c ", "a|b|c"),
        ("a\t\tNew York\tc", "a|New York|c"),
        ("a , New York,c", "a|New York|c"),
        ("a;1,5;c", "a|1,5|c"),
        ("a,,c", "a||c"),
        ("a b,c", "a|b|c"),
        ("a\u{a0}b", "a|b"),
        (r#""a","b, ""c"" # d",e"#, r#"a|b, "c" # d|e"#),
        ("a # note", "a"),
        ("a\t; note", "a"),
        ("a; note", "a"),
        ("a,b # note, more", "a|b"),
        ("a, # note", "a"),
        ("a#1,b#2", "a#1|b#2"),
    ] {
        assert_eq!(read(line.as_bytes()).unwrap(), [format!("1:{columns}")]);
    }
}

#[test]
fn invalid_text_matters_only_in_a_column_that_is_used() {
    let mut input = Input::from_bytes("file", b"# Z\xfcrich\na,Z\xfcrich").unwrap();
    let record = input.next_record().unwrap().unwrap();
    assert_eq!(record.column(0, "a key").unwrap(), "a");
    let error = |index| record.column(index, "a key").unwrap_err().to_string();
    assert_eq!(
        error(1),
        "file:2: column 2 is not valid text; save the file as UTF-8"
    );
    assert_eq!(error(2), "file:2: expected a key in column 3");
}

#[test]
fn unreadable_files_are_named_with_the_cause() {
    let packed = gzip("line\n".repeat(100).as_bytes());
    let cut = read(&packed[..packed.len() - 4]).unwrap_err();
    assert!(cut.ends_with("the gzip data is cut short"), "{cut}");
    assert!(read(b"PK\x03\x04....").unwrap_err().contains("zip archive"));
    assert!(read(&vec![b'x'; 2 << 20]).unwrap_err().contains("1 MiB"));
    let missing = Input::open("no/such/file").err().unwrap().to_string();
    assert!(missing.starts_with("no/such/file: "), "{missing}");
}

#[test]
fn thousands_are_grouped() {
    assert_eq!(
        [0, 999, 1000, 1_043_092].map(grouped),
        ["0", "999", "1,000", "1,043,092"]
    );
}
