//! Compression, encodings, lines and cells.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use ruzstd::encoding::{CompressionLevel, compress_to_vec};

use crate::text::{Input, Separator};

/// Each record as `LINE:COLUMN|COLUMN`, or the error.
fn read(bytes: &[u8]) -> Result<Vec<String>, String> {
    let mut input = Input::from_bytes("file", bytes).map_err(|error| error.to_string())?;
    let mut records = Vec::new();
    while let Some(record) = input.next_record().map_err(|error| error.to_string())? {
        records.push(format!("{}:{}", record.line(), record.cells().join("|")));
    }
    Ok(records)
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    compress_to_vec(bytes, CompressionLevel::Fastest)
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
                assert_eq!(read(&zstd(&bytes)), read(&bytes));
            }
        }
    }
}

#[test]
fn joined_files_read_as_one() {
    let joined = [gzip(b"a\n"), gzip("\u{feff}b\n\x1a".as_bytes())].concat();
    assert_eq!(read(&joined).unwrap(), ["1:a", "2:b"]);
    let skippable_frame = b"\x50\x2a\x4d\x18\x01\0\0\0x".to_vec();
    let joined = [skippable_frame, zstd(b"a\n"), zstd(b"b\n")].concat();
    assert_eq!(read(&joined).unwrap(), ["1:a", "2:b"]);
}

#[test]
fn a_line_end_may_straddle_two_reads() {
    let records = read("a\r\n".repeat(100_000).as_bytes()).unwrap();
    assert_eq!(records.last().unwrap(), "100000:a");
}

#[test]
fn one_separator_splits_the_whole_file() {
    for (text, rows) in [
        ("  a   b c \nd e f", "1:a|b|c 2:d|e|f"),
        ("a\u{a0}b\n\x1b[32mc\x1b[0m d", "1:a|b 2:c|d"),
        ("New York,1\nRome,2", "1:New York|1 2:Rome|2"),
        ("a , New York,c\nd,,f", "1:a|New York|c 2:d||f"),
        ("a;1,5;c\nd;2;f", "1:a|1,5|c 2:d|2|f"),
        ("a\t\t1\nb\tc\t2", "1:a||1 2:b|c|2"),
        ("a\t\t1\nlonger\t2", "1:a|1 2:longer|2"),
        ("key|size\na|1", "1:key|size 2:a|1"),
        ("user|1\nuser|2", "1:user|1 2:user|2"),
        ("sep=;\na,b;1", "2:a,b|1"),
        (r#""a","b, ""c"" # d",e"#, r#"1:a|b, "c" # d|e"#),
        ("\"a\nb\",1\nc,2\nd,3", "1:a\nb|1 3:c|2 4:d|3"),
    ] {
        assert_eq!(read(text.as_bytes()).unwrap().join(" "), rows);
    }
}

#[test]
fn a_row_below_the_sample_is_split_as_those_above() {
    let text = "a,1\n".repeat(2000) + "b c;d\te,2";
    assert_eq!(read(text.as_bytes()).unwrap()[2000], "2001:b c;d\te|2");
}

#[test]
fn a_second_separator_that_fits_is_reported() {
    let input = Input::from_bytes("file", b"a b,1\nc d,2").unwrap();
    assert_eq!(input.separator(), Separator::Comma);
    assert_eq!(input.rival(), Some(Separator::Spaces));
    let input = Input::from_bytes("file.csv", b"a b,1\nc d,2").unwrap();
    assert_eq!(input.rival(), None);
}

#[test]
fn comments_are_left_out() {
    for (line, cells) in [
        ("a # note", "a"),
        ("a\t; note", "a"),
        ("a; note", "a"),
        ("a,b # note, more", "a|b"),
        ("a#1,b#2", "a#1|b#2"),
        ("Room #4,b", "Room #4|b"),
    ] {
        assert_eq!(read(line.as_bytes()).unwrap(), [format!("1:{cells}")]);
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
fn a_packed_file_that_is_cut_anywhere_is_refused() {
    let text = "line\n".repeat(100);
    for (name, packed) in [
        ("gzip", gzip(text.as_bytes())),
        ("zstd", zstd(text.as_bytes())),
    ] {
        for length in 4..packed.len() {
            let error = read(&packed[..length]).unwrap_err();
            assert!(
                error.ends_with(&format!("the {name} data is cut short")),
                "{length}: {error}"
            );
        }
    }
}

#[test]
fn a_wrong_zstd_checksum_is_refused() {
    let mut packed = zstd(b"line\n");
    *packed.last_mut().unwrap() ^= 1;
    assert!(
        read(&packed)
            .unwrap_err()
            .ends_with("its checksum is wrong")
    );
}

#[test]
fn data_that_unpacks_past_the_limit_is_refused() {
    // Each copy is a few bytes that stand for a megabyte.
    let rows = b"7\n".repeat(1 << 19);
    for packed in [gzip(&rows), zstd(&vec![b'\n'; 1 << 20])] {
        let error = Input::from_bytes("file", &packed.repeat(400))
            .err()
            .unwrap()
            .to_string();
        assert!(error.contains("more than 64 MiB plus 100 times"), "{error}");
    }
}

#[test]
fn zeros_after_packed_data_are_padding() {
    for pack in [gzip, zstd] {
        let padded = [pack(b"a\n"), vec![0; 3], pack(b"b\n"), vec![0; 20_000]].concat();
        assert_eq!(read(&padded).unwrap(), ["1:a", "2:b"]);
        assert!(read(&[&padded, &b"not packed at all"[..]].concat()).is_err());
    }
}

#[test]
fn a_long_zstd_window_costs_only_what_the_data_fills() {
    // A frame that asks for a window of 2 GiB.
    let header = &b"\x28\xb5\x2f\xfd\x00\xa8"[..];
    let short = [header, b"\x11\0\0a\n"].concat();
    assert_eq!(read(&short.repeat(2)).unwrap(), ["1:a", "2:a"]);
    // Each block is a run of 128 KiB.
    let long = [header, &b"\x02\0\x10\n".repeat(1200)].concat();
    let error = read(&long).unwrap_err();
    assert!(error.contains("window of more than 128 MiB"), "{error}");
}

#[test]
fn unreadable_files_are_named_with_the_cause() {
    for (bytes, cause) in [
        (&b"PK\x03\x04...."[..], "file: the file is a zip archive"),
        (&gzip(&zstd(b"a")), "file: the file is compressed twice"),
        (&vec![b'x'; 2 << 20], "file:1: the line is over 1 MiB"),
        (
            b"a,1\nb,2\n\"c,3",
            "file:3: a quote opens here and does not close",
        ),
    ] {
        let error = read(bytes).unwrap_err();
        assert!(error.starts_with(cause), "{error}");
    }
    let missing = Input::open("no/such/file").err().unwrap().to_string();
    assert!(missing.starts_with("no/such/file: "), "{missing}");
}
