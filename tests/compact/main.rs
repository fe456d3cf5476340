//! `CompactSet` through its public API.

mod oracle;
mod space;
mod threads;
