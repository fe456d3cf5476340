//! The examples' readers: any bytes give a result or an error that names the file, in any format,
//! and a text gives the same records however it was saved.

#![no_main]
#![allow(dead_code, reason = "the examples use more of their modules")]

#[path = "../../readers/routes/mod.rs"]
mod routes;
#[path = "../../readers/text/mod.rs"]
mod text;
#[path = "../../readers/traces/mod.rs"]
mod traces;

use std::collections::HashSet;
use std::io::Write;

use clap::ValueEnum;
use flate2::{Compression, write::GzEncoder};
use ruzstd::encoding::{CompressionLevel, compress_to_vec};
use text::{Input, InputError};

/// Each record's line number and cells.
type Records = Vec<(u64, Vec<String>)>;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [reader, choice, bytes @ ..] = input else {
        return;
    };
    let result = match reader % 4 {
        0 => read_routes(bytes, *choice),
        1 => Input::from_bytes("file", bytes)
            .and_then(|input| routes::read_updates(input, routes::Peers::default()))
            .map(drop),
        2 => read_trace(bytes, *choice),
        _ => {
            // The first line is ASCII, by which an encoding is told without a byte-order mark.
            let text = format!(
                "ab\n{}",
                String::from_utf8_lossy(bytes).replace(['\r', '\0'], "")
            );
            let shown = |bytes: &[u8]| records(bytes).map_err(|error| error.to_string());
            assert_eq!(shown(&save(&text, *choice)), shown(text.as_bytes()));
            records(bytes).map(drop)
        }
    };
    if let Err(error) = result {
        assert!(error.to_string().starts_with("file:"), "{error}");
    }
});

/// A format and a column, either of which may be left to the guess.
fn flags<F: ValueEnum>(choice: u8) -> (Option<F>, Option<usize>) {
    let format = F::value_variants().get(usize::from(choice % 32)).cloned();
    (format, usize::from(choice / 32).checked_sub(4))
}

fn read_routes(bytes: &[u8], choice: u8) -> Result<(), InputError> {
    let (format, column) = flags(choice);
    let choices = routes::Choices { format, column };
    for route in routes::read_table(Input::from_bytes("file", bytes)?, choices)?.updates {
        assert_eq!(route.prefix, route.prefix.trunc());
    }
    Ok(())
}

fn read_trace(bytes: &[u8], choice: u8) -> Result<(), InputError> {
    let (format, column) = flags(choice);
    let choices = traces::Choices {
        format,
        column: column.map(traces::Column::Index),
        ..Default::default()
    };
    let trace = traces::read(Input::from_bytes("file", bytes)?, &choices)?;
    // A few rows of a block trace can hold millions of requests.
    if trace.requests.len() < 10_000 {
        assert_eq!(
            trace.keys,
            trace.requests.iter().collect::<HashSet<_>>().len()
        );
    }
    Ok(())
}

fn records(bytes: &[u8]) -> Result<Records, InputError> {
    let mut input = Input::from_bytes("file", bytes)?;
    let mut records = Records::new();
    while let Some(record) = input.next_record()? {
        assert!(records.last().is_none_or(|last| last.0 < record.line()));
        records.push((record.line(), record.cells().to_vec()));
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
    if format < 230 {
        return compress_to_vec(&bytes[..], CompressionLevel::Fastest);
    }
    let mut gzip = GzEncoder::new(Vec::new(), Compression::fast());
    gzip.write_all(&bytes).expect("a vector takes any write");
    gzip.finish().expect("a vector takes any write")
}
