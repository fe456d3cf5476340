//! Collecting garbage sooner than usual, for users of the engine that know it to be large.

use super::engine::Engine;
use super::storage::Storage;

impl<S: Storage> Engine<S> {
    /// Has the next few writes expire what has been retired. No shard's lock may be held.
    #[cold]
    pub(crate) fn hurry(&self) {
        for shard in self.shards() {
            shard.lock().garbage.hurry();
        }
    }
}
