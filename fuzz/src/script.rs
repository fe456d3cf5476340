//! The steps of a script, and what each call must do.

use arbitrary::Arbitrary;

use crate::faults::Site;

/// Few enough for runs of keys to meet, and enough for a queue to stay long until a reseed.
const KEYS: u16 = 256;

#[derive(Arbitrary, Clone, Copy, Debug)]
pub(crate) enum Step {
    One(Call, u8, u8),
    Each(Call, Keys, u8),
    /// As `Each`, under one pin.
    Hold(Call, Keys, u8),
    /// Inserts each key, and removes the one that lies this far behind it.
    Churn(Keys, u8),
    /// Fills the map to its capacity and churns it there, which is what leads to a reseed.
    Saturate(u8),
    GetMany(Keys),
    Extend(Keys, u8),
    /// Removes the multiples of this number.
    Retain(u8),
    Clear,
    Reserve(u8),
    ReserveTooMuch,
    ShrinkToFit,
    Reclaim,
    Clone,
    /// Makes this site panic, after so many more visits.
    Arm(Site, u8),
}

/// A run of consecutive keys.
#[derive(Arbitrary, Clone, Copy, Debug)]
pub(crate) struct Keys {
    start: u8,
    size: u8,
}

impl Keys {
    /// Short runs are the more common.
    pub(crate) fn iter(self) -> impl ExactSizeIterator<Item = u16> {
        let count = 1 + u16::from(self.size).pow(2) / 800;
        (0..count).map(move |index| (u16::from(self.start) + index) % KEYS)
    }
}

/// An operation on one key, given a value.
#[derive(Arbitrary, Clone, Copy, Debug, PartialEq)]
pub enum Call {
    Insert,
    Remove,
    Get,
    /// If the map is full, answers with the value that was handed back.
    InsertWithinCapacity,
    /// The same, if the key's buckets are full.
    InsertIfRoom,
    /// Answers with the value that was in the way.
    TryInsert,
    GetOrInsertWith,
    /// Takes the exclusive or with the value.
    Update,
    UpdateOrInsert,
    /// Removes an odd value, keeps a zero, and otherwise stores. Answers with the old value.
    Compute,
    /// Answers with the old value, removed or not.
    RemoveIfOdd,
}

impl Call {
    /// The answer, and what the key holds afterwards.
    pub fn expect(self, old: Option<u8>, value: u8, is_full: bool) -> (Option<u8>, Option<u8>) {
        let (new, updated) = (Some(value), old.map(|old| old ^ value));
        let is_odd = old.is_some_and(|old| old % 2 == 1);
        match self {
            Self::InsertWithinCapacity | Self::InsertIfRoom if is_full && old.is_none() => {
                (new, None)
            }
            Self::Compute | Self::RemoveIfOdd if is_odd => (old, None),
            Self::Compute if old == Some(0) => (old, old),
            Self::Insert | Self::InsertWithinCapacity | Self::InsertIfRoom | Self::Compute => {
                (old, new)
            }
            Self::Remove => (old, None),
            Self::Get | Self::RemoveIfOdd => (old, old),
            Self::TryInsert => (old, old.or(new)),
            Self::GetOrInsertWith => (old.or(new), old.or(new)),
            Self::Update => (updated, updated),
            Self::UpdateOrInsert => (updated.or(new), updated.or(new)),
        }
    }
}
