//! A reader for text files as people save them, and a progress line.
//!
//! A file passes through `unpack`, `decode` and `lines`. `guess` then picks its separator, `cells`
//! splits its lines, and `input` hands out the records. The examples, the benchmarks and a fuzz
//! target include this module with `#[path]`, as `crate::text`.

#![allow(dead_code, unused_imports, reason = "each program uses its own part")]

mod cells;
mod decode;
mod error;
mod frames;
mod guess;
mod input;
mod lines;
mod progress;
mod record;
mod unpack;

pub(crate) use cells::Separator;
pub(crate) use error::{InputError, NO_MEMORY, quoted};
pub(crate) use input::Input;
pub(crate) use lines::MAX_JSON_BYTES;
pub(crate) use progress::Progress;
pub(crate) use record::{MAX_HEADING_ROWS, Record, has_digit, is_named, usual_width};
pub(crate) use unpack::unpack;
