//! Undoing gzip and zstd, which are told apart by their first bytes.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read, Seek};
use std::path::Path;
use std::rc::Rc;

use flate2::read::MultiGzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

/// Packed data may grow to this size, plus `MAX_RATIO` times its own. Real files shrink by far less.
const ALLOWANCE: u64 = 256 << 20;
const MAX_RATIO: u64 = 200;

pub(super) type Stream<'a> = Box<dyn Read + 'a>;

/// Opens a file, unless its start already unpacks to more than the limit.
///
/// Unpacking alone finds that out in a second, where reading the rows on the way would take minutes.
/// Any other fault is left for the reader of the rows, who can name its line.
pub(super) fn open(path: &Path) -> io::Result<File> {
    let mut file = File::open(path)?;
    if file.metadata()?.is_file() {
        let trial =
            unpack(&file).and_then(|text| io::copy(&mut text.take(2 * ALLOWANCE), &mut io::sink()));
        match trial {
            Err(error) if error.kind() == ErrorKind::FileTooLarge => return Err(error),
            _ => file.rewind()?,
        }
    }
    Ok(file)
}

/// Unpacks `source` if it is packed, and refuses the binary formats that people may try.
pub(crate) fn unpack<'a>(source: impl Read + 'a) -> io::Result<Stream<'a>> {
    let (head, source) = peek(source)?;
    let unpacked = match head[..] {
        [0x1f, 0x8b, ..] => Unpacker::boxed("gzip", source, MultiGzDecoder::new),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Unpacker::boxed("zstd", source, ZstdFrames::new)
        }
        _ => source,
    };
    let (head, unpacked) = peek(unpacked)?;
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

/// The first bytes of `source`, and a stream that still begins with them.
pub(super) fn peek<'a>(mut source: impl Read + 'a) -> io::Result<(Vec<u8>, Stream<'a>)> {
    let mut head = Vec::new();
    source.by_ref().take(512).read_to_end(&mut head)?;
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
    fn boxed(format: &'static str, source: Stream<'a>, new: fn(Packed<'a>) -> D) -> Stream<'a> {
        let taken = Rc::<Taken>::default();
        Box::new(Self {
            format,
            taken: taken.clone(),
            decoder: new(Packed { source, taken }),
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

/// Reads all the frames of a zstd file, and checks their sums. ruzstd's own reader does neither.
struct ZstdFrames<R> {
    source: BufReader<R>,
    frame: FrameDecoder,
}

impl<R: Read> ZstdFrames<R> {
    fn new(source: R) -> Self {
        // ruzstd limits the window only from the second frame on, so an empty one goes first.
        const EMPTY_FRAME: &[u8] = b"\x28\xb5\x2f\xfd\x20\x00\x01\x00\x00";
        let mut frame = FrameDecoder::new();
        let decoded = frame.decode_all(EMPTY_FRAME, &mut []);
        decoded.expect("the empty frame is valid");
        let source = BufReader::new(source);
        Self { source, frame }
    }

    /// Ends one frame and starts the next, if there is one.
    fn next_frame(&mut self) -> io::Result<bool> {
        let stored = self.frame.get_checksum_from_data();
        if stored.is_some() && stored != self.frame.get_calculated_checksum() {
            return Err(io::Error::other("its checksum is wrong"));
        }
        while !self.source.fill_buf()?.is_empty() {
            match self.frame.reset(&mut self.source) {
                Ok(()) => return Ok(true),
                Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                    length,
                    ..
                })) => {
                    let mut skipped = self.source.by_ref().take(length.into());
                    if io::copy(&mut skipped, &mut io::sink())? < length.into() {
                        return Err(ErrorKind::UnexpectedEof.into());
                    }
                }
                Err(error) => return Err(io::Error::other(error)),
            }
        }
        Ok(false)
    }
}

impl<R: Read> Read for ZstdFrames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.frame.can_collect() == 0 {
            if !self.frame.is_finished() {
                let one_block = BlockDecodingStrategy::UptoBlocks(1);
                let decoded = self.frame.decode_blocks(&mut self.source, one_block);
                decoded.map_err(io::Error::other)?;
            } else if !self.next_frame()? {
                return Ok(0);
            }
        }
        self.frame.read(buffer)
    }
}
