//! `Cache` as its users see it. Expiry is tested with the invariant checker, in `src/cache`.

#![cfg(feature = "cache")]

mod async_loading;
mod basics;
mod conditional;
mod holds;
mod limits;
mod listener;
mod loading;
mod memory;
mod policy;
mod support;
mod traits;
mod upsert;
mod user_code;
