//! Undoing gzip and zstd, which are told apart by their first bytes.

use std::cell::Cell;
use std::io::{self, BufReader, Cursor, ErrorKind, Read};
use std::rc::Rc;

use super::frames::{GzipMembers, ZstdFrames};

/// Packed data may grow to this size, plus `MAX_RATIO` times its own. Real files shrink by far less.
const ALLOWANCE: u64 = 64 << 20;
const MAX_RATIO: u64 = 100;
/// This much of the packed data is unpacked on trial.
const TRIAL_BYTES: u64 = 2 << 20;

pub(super) type Stream<'a> = Box<dyn Read + 'a>;

/// Unpacks `source` if it is packed, and refuses the binary formats that people may try.
pub(crate) fn unpack<'a>(source: impl Read + 'a) -> io::Result<Stream<'a>> {
    let (head, source) = peek(source, TRIAL_BYTES)?;
    // Unpacking alone finds data over the limit in a moment, where reading its rows takes minutes.
    // Any other fault is left for the reader of the rows, who can name its line.
    match io::copy(&mut unpacker(&head, Box::new(&head[..])), &mut io::sink()) {
        Err(error) if error.kind() == ErrorKind::FileTooLarge => return Err(error),
        _ => {}
    }
    let (head, unpacked) = peek(unpacker(&head, source), 512)?;
    let binary = match head[..] {
        [b'P', b'K', 3, 4, ..] => "a zip archive or a workbook",
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => "compressed with xz",
        [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', ..] => "compressed with bzip2",
        [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => "compressed twice",
        [1..=255, _, _, _, 0, 12 | 13 | 16 | 17, 0, 0..=11, ..] => "an MRT dump, for `bgpdump -m`",
        _ if head.get(257..262) == Some(b"ustar") => "a tar archive",
        _ => return Ok(unpacked),
    };
    Err(io::Error::other(format!(
        "the file is {binary}; only plain, gzip or zstd text can be read"
    )))
}

fn unpacker<'a>(head: &[u8], source: Stream<'a>) -> Stream<'a> {
    match head {
        [0x1f, 0x8b, ..] => Unpacker::boxed("gzip", source, GzipMembers::new),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Unpacker::boxed("zstd", source, ZstdFrames::new)
        }
        _ => source,
    }
}

/// The first `count` bytes of `source`, and a stream that still begins with them.
pub(super) fn peek<'a>(
    mut source: impl Read + 'a,
    count: u64,
) -> io::Result<(Vec<u8>, Stream<'a>)> {
    let mut head = Vec::new();
    source.by_ref().take(count).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(source))))
}

/// How much of the packed data a decoder has taken.
#[derive(Default)]
struct Taken {
    bytes: Cell<u64>,
    is_all: Cell<bool>,
}

struct Packed<'a> {
    source: Stream<'a>,
    taken: Rc<Taken>,
}

impl Read for Packed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        self.taken.bytes.set(self.taken.bytes.get() + count as u64);
        self.taken.is_all.set(count == 0);
        Ok(count)
    }
}

/// Holds a decoder to the limit on size, and says what its errors mean.
struct Unpacker<D> {
    format: &'static str,
    decoder: D,
    taken: Rc<Taken>,
    given: u64,
}

impl<'a, D: Read + 'a> Unpacker<D> {
    fn boxed(
        format: &'static str,
        source: Stream<'a>,
        new: fn(BufReader<Packed<'a>>) -> D,
    ) -> Stream<'a> {
        let taken = Rc::<Taken>::default();
        Box::new(Self {
            format,
            taken: taken.clone(),
            decoder: new(BufReader::new(Packed { source, taken })),
            given: 0,
        })
    }
}

impl<D: Read> Read for Unpacker<D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let fail =
            |kind, cause: &str| io::Error::new(kind, format!("the {} data {cause}", self.format));
        let count = self.decoder.read(buffer);
        let count = count.map_err(|error| match self.taken.is_all.get() {
            _ if error.kind() == ErrorKind::FileTooLarge => error,
            true => fail(ErrorKind::InvalidData, "is cut short"),
            false => fail(
                ErrorKind::InvalidData,
                &format!("cannot be unpacked: {error}"),
            ),
        })?;
        self.given += count as u64;
        if self.given > ALLOWANCE + MAX_RATIO * self.taken.bytes.get() {
            return Err(fail(
                ErrorKind::FileTooLarge,
                &format!(
                    "unpacks to more than {} MiB plus {MAX_RATIO} times its size; \
                 if that is right, unpack it first",
                    ALLOWANCE >> 20
                ),
            ));
        }
        Ok(count)
    }
}
