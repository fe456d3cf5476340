//! From UTF-16 and UTF-32 to UTF-8.

use std::collections::VecDeque;
use std::io::{self, BufReader, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::unpack::{Stream, peek};

/// Decodes `source`. Bytes that are not valid text are left for the caller to find.
pub(super) fn decode(source: Stream<'_>) -> io::Result<Stream<'_>> {
    let (head, source) = peek(source, 4)?;
    // Without a byte-order mark, the zero bytes of a first ASCII character give the encoding away.
    Ok(match head[..] {
        [0xff, 0xfe, 0, 0, ..] | [1..=127, 0, 0, 0, ..] => utf32(source, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=127, ..] => utf32(source, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=127, 0, ..] => utf16(source, UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=127, ..] => utf16(source, UTF_16BE),
        _ => source,
    })
}

fn utf16<'a>(source: Stream<'a>, encoding: &'static Encoding) -> Stream<'a> {
    let mut builder = DecodeReaderBytesBuilder::new();
    Box::new(builder.encoding(Some(encoding)).build(source))
}

fn utf32(source: Stream<'_>, unit: fn([u8; 4]) -> u32) -> Stream<'_> {
    Box::new(Utf32 {
        source: BufReader::new(source),
        unit,
        decoded: VecDeque::new(),
    })
}

/// The one encoding of Unicode that encoding_rs leaves out.
struct Utf32<R> {
    source: R,
    unit: fn([u8; 4]) -> u32,
    decoded: VecDeque<u8>,
}

impl<R: Read> Read for Utf32<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.decoded.is_empty() {
            let mut bytes = Vec::new();
            self.source.by_ref().take(4096).read_to_end(&mut bytes)?;
            let character = |bytes: &[u8]| char::from_u32((self.unit)(bytes.try_into().ok()?));
            let text: String = (bytes.chunks(4))
                .map(|bytes| character(bytes).unwrap_or(char::REPLACEMENT_CHARACTER))
                .collect();
            self.decoded = text.into_bytes().into();
        }
        self.decoded.read(buffer)
    }
}
