//! Resident bytes a route. Each table is built in a child process, where no memory that another
//! freed can hide its own.

use std::io::Write;
use std::process::{Command, Stdio};

use harness::{Result, figure, output_of, resident_bytes};
use ipnet::IpNet;

use crate::tables::{self, Net, OURS, POPTRIE, PREFIX_TRIE, TREEBITMAP};
use crate::workload::Workload;

pub const HEADER: [&str; 5] = ["table", OURS, PREFIX_TRIE, TREEBITMAP, POPTRIE];

pub fn run<N: Net>(workload: &Workload<N>) -> Result<Vec<String>> {
    let lines = workload
        .routes
        .iter()
        .map(|&(prefix, _)| format!("{}\n", prefix.into()));
    let lines: String = lines.collect();
    let family = if workload.kind.is_ipv4() { "v4" } else { "v6" };
    let mut row = vec![workload.kind.title().to_owned()];
    for name in &HEADER[1..] {
        let mut child = Command::new(std::env::current_exe()?)
            .args(["--resident", name, "--tables", family])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        child
            .stdin
            .take()
            .expect("piped")
            .write_all(lines.as_bytes())?;
        row.push(output_of(child, name)?);
    }
    Ok(row)
}

/// Builds the table `name` from the prefixes on standard input, and prints its bytes a route.
pub fn child<N: Net>(name: &str) -> Result {
    let mut routes = Vec::new();
    for (line, value) in std::io::stdin().lines().zip(0..) {
        let prefix = N::narrow(line?.parse::<IpNet>()?).ok_or("a prefix of the other family")?;
        routes.push((prefix, value));
    }
    let mut table = tables::empty(name).ok_or("no such table")?;
    let before = resident_bytes()?;
    table.load(&routes);
    let bytes = resident_bytes()?.saturating_sub(before);
    println!("{}", figure(bytes as f64 / routes.len() as f64));
    Ok(())
}
