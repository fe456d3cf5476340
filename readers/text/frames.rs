//! Decoders for files of several gzip members or zstd frames, with or without padding.

use std::io::{self, BufRead, ErrorKind, Read};

use flate2::bufread::GzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

/// The window of `zstd --long`, and the most that `zstd -d` takes unasked.
const MAX_WINDOW_MIB: usize = 128;

/// Moves past the zeros with which tapes and `dd` fill a block, and says whether more follows.
fn has_more(source: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let buffer = source.fill_buf()?;
        match buffer.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!buffer.is_empty()),
            zeros => source.consume(zeros),
        }
    }
}

/// Holds the decoder of the current member. flate2's own reader of several refuses padding.
pub(super) struct GzipMembers<R>(Option<GzDecoder<R>>);

impl<R: BufRead> GzipMembers<R> {
    pub(super) fn new(source: R) -> Self {
        Self(Some(GzDecoder::new(source)))
    }
}

impl<R: BufRead> Read for GzipMembers<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() || !has_more(member.get_mut())? {
                return Ok(count);
            }
            self.0 = self
                .0
                .take()
                .map(|ended| GzDecoder::new(ended.into_inner()));
        }
        Ok(0)
    }
}

/// Reads all the frames of a zstd file, and checks their sums. ruzstd's own reader does neither.
pub(super) struct ZstdFrames<R> {
    source: R,
    frame: FrameDecoder,
}

impl<R: BufRead> ZstdFrames<R> {
    pub(super) fn new(source: R) -> Self {
        let frame = FrameDecoder::new();
        Self { source, frame }
    }

    /// Ends one frame and starts the next, if there is one.
    fn next_frame(&mut self) -> io::Result<bool> {
        let stored = self.frame.get_checksum_from_data();
        if stored.is_some() && stored != self.frame.get_calculated_checksum() {
            return Err(io::Error::other("its checksum is wrong"));
        }
        while has_more(&mut self.source)? {
            // A new decoder's window grows with the data. A used one's is reserved whole.
            self.frame = FrameDecoder::new();
            match self.frame.init(&mut self.source) {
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

impl<R: BufRead> Read for ZstdFrames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // The decoder gives nothing until its window is full or its frame ends.
        let mut held_mib = 0;
        while self.frame.can_collect() == 0 {
            if self.frame.is_finished() {
                held_mib = 0;
                if !self.next_frame()? {
                    return Ok(0);
                }
            } else if held_mib > MAX_WINDOW_MIB {
                let cause = format!(
                    "the zstd data needs a window of more than {MAX_WINDOW_MIB} MiB; unpack it first"
                );
                return Err(io::Error::new(ErrorKind::FileTooLarge, cause));
            } else {
                held_mib += 1;
                let one_mib = BlockDecodingStrategy::UptoBytes(1 << 20);
                let decoded = self.frame.decode_blocks(&mut self.source, one_mib);
                decoded.map_err(io::Error::other)?;
            }
        }
        self.frame.read(buffer)
    }
}
