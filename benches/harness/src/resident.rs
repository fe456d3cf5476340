//! The memory that a process has resident.

use std::process::Child;

use crate::Result;

/// On Linux, a reading that itself makes the heap grow counts the heap twice. The next one does not.
pub fn resident_bytes() -> Result<usize> {
    let readings = (0..2).filter_map(|_| memory_stats::memory_stats());
    let least = readings.map(|stats| stats.physical_mem).min();
    Ok(least.ok_or("this system does not report resident memory")?)
}

/// What a child that measures `what` has printed to its piped output, once it has succeeded.
pub fn output_of(child: Child, what: &str) -> Result<String> {
    let output = child.wait_with_output()?;
    if !output.status.success() {
        return Err(format!("measuring {what} ended with {}", output.status).into());
    }
    Ok(std::str::from_utf8(&output.stdout)?.trim().to_owned())
}
