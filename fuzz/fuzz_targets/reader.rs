//! The examples' file reader: any bytes give records or an error that names the file, and a text
//! gives the same records however it was saved.

#![no_main]

#[path = "../../examples/common/mod.rs"]
mod common;

use std::io::Write;

use common::{Input, InputError};
use flate2::{Compression, write::GzEncoder};

/// Each record's line number and columns.
type Records = Vec<(u64, Vec<String>)>;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&format, bytes)) = input.split_first() else {
        return;
    };
    if let Err(error) = read(bytes) {
        assert!(error.to_string().starts_with("file:"), "{error}");
    }
    // The first line is ASCII, by which an encoding is told without a byte-order mark.
    let text = format!("ab\n{}", String::from_utf8_lossy(bytes).replace('\r', ""));
    let plain = read(text.as_bytes()).expect("plain text is readable");
    assert_eq!(read(&save(&text, format)).expect("so is any form"), plain);
});

fn read(bytes: &[u8]) -> Result<Records, InputError> {
    let mut input = Input::from_bytes("file", bytes)?;
    let mut records = Records::new();
    while let Some(record) = input.next_record()? {
        let columns: Vec<String> = record.columns().map(String::from).collect();
        assert!(columns.iter().any(|column| !column.is_empty()));
        assert!(columns.iter().all(|column| !column.contains(['\r', '\n'])));
        assert!(record.column(columns.len(), "nothing").is_err());
        if let Ok(first) = record.column(0, "anything") {
            assert_eq!(first, columns[0]);
        }
        assert_eq!(record.is_first(), records.is_empty());
        assert!(records.last().is_none_or(|last| last.0 < record.line()));
        records.push((record.line(), columns));
    }
    Ok(records)
}

/// Saves `text` with the line ends, byte-order mark, encoding and compression that `format` picks.
fn save(text: &str, format: u8) -> Vec<u8> {
    let mut text = text.replace('\n', ["\n", "\r\n", "\r"][usize::from(format % 3)]);
    if (format / 3) % 2 == 1 {
        text.insert(0, '\u{feff}');
    }
    let code_points = text.chars().map(u32::from);
    let bytes: Vec<u8> = match (format / 6) % 5 {
        0 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        1 => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        2 => code_points.flat_map(u32::to_le_bytes).collect(),
        3 => code_points.flat_map(u32::to_be_bytes).collect(),
        _ => text.into_bytes(),
    };
    if format < 210 {
        return bytes;
    }
    let mut gzip = GzEncoder::new(Vec::new(), Compression::fast());
    gzip.write_all(&bytes).expect("a vector takes any write");
    gzip.finish().expect("a vector takes any write")
}
