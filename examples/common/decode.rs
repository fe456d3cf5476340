//! From a file's bytes to a stream of UTF-8: gzip, UTF-16 and UTF-32, told apart by content.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use flate2::read::MultiGzDecoder;

const GZIP: &[u8] = b"\x1f\x8b";

/// Formats that are named in an error instead of being read as garbled text.
const UNREADABLE: [(&[u8], &str); 4] = [
    (b"PK\x03\x04", "a zip archive or a workbook"),
    (b"\xfd7zXZ\0", "compressed with xz"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"BZh91A", "compressed with bzip2"),
];

/// Unpacks and decodes `source`. Bytes that are not valid text are left for the caller to find.
pub(super) fn text<'a>(source: impl Read + 'a) -> io::Result<Box<dyn BufRead + 'a>> {
    let (mut head, mut stream) = peek(source)?;
    if head.starts_with(GZIP) {
        (head, stream) = peek(MultiGzDecoder::new(stream))?;
    }
    if let Some((_, format)) = UNREADABLE.iter().find(|(mark, _)| head.starts_with(mark)) {
        return Err(io::Error::other(format!(
            "the file is {format}; only plain or gzip text can be read"
        )));
    }
    // Without a byte-order mark, the zero bytes of a first ASCII character give the encoding away.
    let decode: fn(&[u8]) -> String = match head[..] {
        [0xff, 0xfe, 0, 0, ..] | [1..=127, 0, 0, 0, ..] => |bytes| utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=127, ..] => |bytes| utf32(bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=127, 0, ..] => |bytes| utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=127, ..] => |bytes| utf16(bytes, u16::from_be_bytes),
        _ => return Ok(Box::new(BufReader::with_capacity(1 << 16, stream))),
    };
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes)?;
    Ok(Box::new(Cursor::new(decode(&bytes))))
}

/// The first few bytes of `source`, and a stream that still begins with them.
fn peek<'a>(mut source: impl Read + 'a) -> io::Result<(Vec<u8>, Box<dyn Read + 'a>)> {
    let mut head = Vec::new();
    source.by_ref().take(8).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(source))))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (units, rest) = bytes.as_chunks();
    let characters = char::decode_utf16(units.iter().copied().map(unit));
    collect(characters.map(Result::ok), rest)
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let (units, rest) = bytes.as_chunks();
    collect(units.iter().copied().map(unit).map(char::from_u32), rest)
}

/// Marks invalid characters, and the `rest` of one that was cut off, with U+FFFD.
fn collect(characters: impl Iterator<Item = Option<char>>, rest: &[u8]) -> String {
    characters
        .chain(rest.first().map(|_| None))
        .map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}
