//! Memory: zeroed blocks that can be given back in pieces, and boxes that readers share.

mod block;
mod os;
mod owned;
mod poison;

pub(super) use block::Block;
pub(super) use owned::Owned;
pub(super) use poison::{poison, unpoison};

use crate::error::TryReserveError;

/// Fails as std's collections do where an allocation has no way to report an error.
#[cold]
pub(super) fn fail(error: TryReserveError) -> ! {
    match error {
        TryReserveError::OutOfMemory { bytes } => std::alloc::handle_alloc_error(
            std::alloc::Layout::array::<u8>(bytes).expect("the size was once a layout's"),
        ),
        TryReserveError::CapacityOverflow => panic!("{error}"),
    }
}
