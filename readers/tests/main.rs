//! Tests of the readers, on small files whose right values are known.

#[path = "../routes/mod.rs"]
mod routes;
#[path = "../text/mod.rs"]
mod text;
#[path = "../traces/mod.rs"]
mod traces;

#[path = "printed.rs"]
mod printed_tests;
#[path = "routes.rs"]
mod route_tests;
#[path = "text.rs"]
mod text_tests;
#[path = "traces.rs"]
mod trace_tests;
