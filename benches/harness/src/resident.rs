//! The memory that this process has resident.

use crate::Result;

/// On Linux, a reading that itself makes the heap grow counts the heap twice. The next one does not.
pub fn resident_bytes() -> Result<usize> {
    let readings = (0..2).filter_map(|_| memory_stats::memory_stats());
    let least = readings.map(|stats| stats.physical_mem).min();
    Ok(least.ok_or("this system does not report resident memory")?)
}
