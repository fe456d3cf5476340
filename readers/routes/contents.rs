//! What reading a file gives.

use std::fmt::Display;

use ipnet::IpNet;

use super::bgpdump::Peers;
use crate::text::NO_MEMORY;

const MAX_UPDATES: usize = 100_000_000;

/// A route of a table, which announces it, or a line of an update file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Update {
    /// With its host bits cleared.
    pub(crate) prefix: IpNet,
    pub(crate) action: Action,
}

impl Update {
    /// Fails if the list may not grow, or cannot.
    pub(super) fn add_to(self, list: &mut Vec<Self>) -> Result<(), &'static str> {
        if list.len() == MAX_UPDATES {
            return Err("the file holds over 100 million routes or updates");
        }
        list.try_reserve(1).map_err(|_| NO_MEMORY)?;
        list.push(self);
        Ok(())
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    /// Adds or replaces the route, with its value if it has one.
    Announce(Option<Box<str>>),
    Withdraw,
}

#[derive(Debug)]
pub(crate) struct Contents {
    /// How the file was read.
    pub(crate) format: String,
    /// Reasons to doubt that reading.
    pub(crate) notes: Vec<String>,
    pub(crate) updates: Vec<Update>,
    /// Who announces the routes of a table, if it says so. Its updates go on from there.
    pub(crate) peers: Peers,
}

impl Contents {
    pub(super) fn new(format: impl Display) -> Self {
        Self {
            format: format.to_string(),
            notes: Vec::new(),
            updates: Vec::new(),
            peers: Peers::default(),
        }
    }

    pub(super) fn announce(
        &mut self,
        prefixes: impl IntoIterator<Item = IpNet>,
        value: Option<&str>,
    ) -> Result<(), &'static str> {
        let value = value.filter(|value| !value.is_empty());
        (prefixes.into_iter()).try_for_each(|prefix| {
            let action = Action::Announce(value.map(Box::from));
            Update { prefix, action }.add_to(&mut self.updates)
        })
    }

    pub(super) fn withdraw(&mut self, prefix: IpNet) -> Result<(), &'static str> {
        let action = Action::Withdraw;
        Update { prefix, action }.add_to(&mut self.updates)
    }
}
