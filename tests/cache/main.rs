//! `Cache` as its users see it. Expiry is tested beside the private clock, in `src/cache`.

#![cfg(feature = "cache")]

mod async_loading;
mod basics;
mod limits;
mod loading;
mod memory;
mod policy;
mod support;
mod user_code;
