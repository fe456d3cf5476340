//! Which of several routes to one prefix a router would use.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use ipnet::IpNet;

use super::contents::{Action, Update};
use crate::text::NO_MEMORY;

/// The lowest wins, and the fields count in their order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    /// Such a route is never used.
    pub(super) is_inactive: bool,
    /// The main table is 0.
    pub(super) table: usize,
    /// The router did not mark the route as its choice.
    pub(super) is_unchosen: bool,
    /// The router did not mark this next hop, among those of the route.
    pub(super) is_spare: bool,
    pub(super) distance: u64,
    pub(super) metric: u64,
}

/// The best route so far to each prefix, in the order in which the prefixes came.
#[derive(Default)]
pub(super) struct Best {
    routes: Vec<Update>,
    places: HashMap<IpNet, (usize, Rank)>,
}

impl Best {
    /// Of routes with equal ranks the first stays, as in the kernel.
    pub(super) fn offer(
        &mut self,
        prefix: IpNet,
        rank: Rank,
        hops: &[impl AsRef<str>],
    ) -> Result<(), &'static str> {
        if rank.is_inactive {
            return Ok(());
        }
        self.places.try_reserve(1).map_err(|_| NO_MEMORY)?;
        let hops: Vec<_> = hops.iter().map(AsRef::as_ref).collect();
        let action = Action::Announce((!hops.is_empty()).then(|| hops.join(", ").into()));
        match self.places.entry(prefix) {
            Entry::Vacant(place) => {
                place.insert((self.routes.len(), rank));
                Update { prefix, action }.add_to(&mut self.routes)?;
            }
            Entry::Occupied(place) => {
                let (at, best) = place.into_mut();
                if rank < *best {
                    (*best, self.routes[*at].action) = (rank, action);
                }
            }
        }
        Ok(())
    }

    pub(super) fn into_routes(self) -> Vec<Update> {
        self.routes
    }
}
