//! Keeping the listener's notices for one key in order, with no wait that could deadlock.
//!
//! The first write that has a notice for a key opens a backlog for that key, and is its *owner*. While
//! it is open, other writes leave their notices for the key in it and return. The owner delivers them
//! after its own, and closes the backlog once it finds it empty. Keys are told apart by hash only.
//!
//! Writers could outrun the listener, which would pile up values and keep the owner for ever. So once
//! an owner has been left its share, further writers wait as its *heirs*. An owner that has delivered
//! its share passes the backlog to the first of them. The listener may itself be waiting for an heir,
//! so an heir waits only for a while.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use foldhash::fast::FixedState;

use super::waiting::{Bell, this_thread};
use crate::cache::settings::RemovalCause;
use crate::raw::slab::CellId;
use crate::sync::threshold;

/// The notices that one write delivers for others, if it has an heir.
const SHARE: usize = threshold(16, 16, 1);

#[derive(Default)]
struct Backlog {
    notices: VecDeque<(CellId, RemovalCause)>,
    /// The owner's thread, and the notices that it has taken from here.
    owner: usize,
    taken: usize,
    /// Each one's thread.
    heirs: VecDeque<(usize, Arc<Bell>)>,
}

impl Backlog {
    fn needs_heir(&self) -> bool {
        self.taken + self.notices.len() >= SHARE && self.owner != this_thread()
    }
}

/// A shard's open backlogs.
#[derive(Default)]
pub(crate) struct Notices(HashMap<u32, Backlog, FixedState>);

impl Notices {
    /// Opens a key's backlog for this thread, unless it is open.
    pub(crate) fn open(&mut self, hash: u32) -> bool {
        let Entry::Vacant(vacant) = self.0.entry(hash) else {
            return false;
        };
        vacant.insert(Backlog {
            owner: this_thread(),
            ..Backlog::default()
        });
        true
    }

    fn backlog(&mut self, hash: u32) -> &mut Backlog {
        self.0.get_mut(&hash).expect("the backlog is open")
    }

    /// Whether an open backlog has no notice.
    pub(crate) fn is_clear(&mut self, hash: u32) -> bool {
        self.backlog(hash).notices.is_empty()
    }

    /// Leaves a notice in an open backlog, and says whether its writer should offer to be an heir.
    pub(crate) fn leave(&mut self, hash: u32, id: CellId, cause: RemovalCause) -> bool {
        let backlog = self.backlog(hash);
        backlog.notices.push_back((id, cause));
        backlog.needs_heir()
    }

    /// The owner's next notice, once it has delivered all that it had. With `None` it is the owner
    /// no longer.
    pub(crate) fn next(&mut self, hash: u32) -> Option<(CellId, RemovalCause)> {
        let backlog = self.backlog(hash);
        if backlog.notices.is_empty() {
            backlog.heirs.iter().for_each(|(_, bell)| bell.ring());
            self.0.remove(&hash);
            return None;
        }
        if backlog.taken >= SHARE {
            if let Some((heir, bell)) = backlog.heirs.pop_front() {
                (backlog.owner, backlog.taken) = (heir, 0);
                bell.ring();
                return None;
            }
        }
        backlog.taken += 1;
        backlog.notices.pop_front()
    }

    /// Makes this thread an heir, if one is needed. It must call [`Self::has_inherited`] after its wait.
    pub(crate) fn offer(&mut self, hash: u32) -> Option<Arc<Bell>> {
        let backlog = self.0.get_mut(&hash).filter(|it| it.needs_heir())?;
        let bell = Arc::default();
        backlog.heirs.push_back((this_thread(), Arc::clone(&bell)));
        Some(bell)
    }

    /// Ends this thread's offer, and says whether it has become the owner.
    pub(crate) fn has_inherited(&mut self, hash: u32) -> bool {
        self.0.get_mut(&hash).is_some_and(|backlog| {
            backlog.heirs.retain(|&(heir, _)| heir != this_thread());
            backlog.owner == this_thread()
        })
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.0.shrink_to_fit();
    }

    #[cfg(any(test, nestmap_checked))]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
