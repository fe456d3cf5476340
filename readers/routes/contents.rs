//! What reading a file gives.

use std::fmt::Display;

use ipnet::IpNet;

use super::bgpdump::Peers;

/// A route of a table, which announces it, or a line of an update file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Update {
    /// With its host bits cleared.
    pub(crate) prefix: IpNet,
    pub(crate) action: Action,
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
    ) {
        let value = value.filter(|value| !value.is_empty());
        self.updates
            .extend(prefixes.into_iter().map(|prefix| Update {
                prefix,
                action: Action::Announce(value.map(Box::from)),
            }));
    }

    pub(super) fn withdraw(&mut self, prefix: IpNet) {
        let action = Action::Withdraw;
        self.updates.push(Update { prefix, action });
    }
}
