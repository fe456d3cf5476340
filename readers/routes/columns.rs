//! Which column of a list holds what.

use super::prefix::{address, is_destination, with_length};
use super::rows::{self, most};
use crate::text::{Input, InputError, Record, Separator, is_named, usual_width};

// What headers, and the fields of JSON objects, call things.
#[rustfmt::skip]
pub(super) const LENGTHS: &[&str] = &[
    "length", "len", "prefix length", "prefix len", "mask length", "mask len", "bits",
    "mask", "netmask", "genmask", "subnet mask",
];
pub(super) const WILDCARDS: &[&str] = &["wildcard", "wildcard mask", "inverse mask", "hostmask"];
#[rustfmt::skip]
pub(super) const LASTS: &[&str] = &[
    "end", "last", "to", "end ip", "ip end", "last ip", "ip to", "to ip", "range end",
    "end address", "last address",
];
#[rustfmt::skip]
pub(super) const VALUES: &[&str] = &[
    "next hop", "gateway", "gw", "via", "value", "peer", "dev", "interface", "asn", "origin",
];

/// What says how far a route reaches from its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Extent {
    /// A length or a netmask.
    Length,
    Wildcard,
    Last,
}

impl Extent {
    pub(super) fn named(name: &str) -> Option<Self> {
        let extents = [
            (LENGTHS, Self::Length),
            (WILDCARDS, Self::Wildcard),
            (LASTS, Self::Last),
        ];
        let found = extents.into_iter().find(|(names, _)| is_named(name, names));
        found.map(|(_, extent)| extent)
    }
}

/// Columns count from 0.
pub(super) struct Columns {
    /// The rows above the routes.
    pub(super) heading: usize,
    /// The first routes.
    pub(super) sample: Vec<Record>,
    header: Option<Record>,
    pub(super) address: usize,
    /// Where the extent is, if the format has one.
    pub(super) extent: usize,
    /// Which kind the file says that it is.
    pub(super) stated_extent: Option<Extent>,
    /// A column that may be meant instead of `address`.
    pub(super) rival: Option<usize>,
}

impl Columns {
    pub(super) fn find(input: &mut Input<'_>, chosen: Option<usize>) -> Result<Self, InputError> {
        // Between spaces, columns shift too easily to be sought.
        let is_loose = input.separator() == Separator::Mixed;
        let mut sample = input.sample()?;
        let heading = rows::heading(&sample, chosen.or(is_loose.then_some(0)));
        let titles: Vec<_> = sample.drain(..heading).collect();
        let width = usual_width(&sample).0;
        let header = (titles.into_iter().rev())
            .filter(|row| !is_loose || row.cells().len() == width)
            .reduce(
                |below, above| match above.filled_width() > below.filled_width() {
                    true => above,
                    false => below,
                },
            );
        let name = |column| header.as_ref().map_or("", |header| header.cell(column));

        let is_candidate = |&column: &usize| {
            let is_other = is_named(name(column), VALUES) || Extent::named(name(column)).is_some();
            !is_other && most(&sample, |row| is_destination(row.cell(column)))
        };
        let has_lengths = |&column: &usize| most(&sample, |row| row.cell(column).contains('/'));
        let candidates: Vec<_> = (0..width).filter(is_candidate).collect();
        let likeliest =
            (candidates.iter().copied().find(has_lengths)).or(candidates.first().copied());
        let numbered = sample.first().and_then(rows::numbered_column);
        let numbered = numbered.filter(|_| likeliest.is_none());
        let stays_first = candidates.first() == Some(&0) || (is_loose && header.is_none());
        let address = chosen
            .or(likeliest.filter(|_| !stays_first))
            .or(numbered)
            .unwrap_or(0);
        let rival = likeliest.filter(|&column| chosen.is_none() && column != address);

        let named = (0..width).find_map(|column| Some((column, Extent::named(name(column))?)));
        let (extent, stated_extent) = match named {
            Some((column, extent)) => (column, Some(extent)),
            None => unnamed_extent(&sample, address),
        };
        Ok(Self {
            heading,
            sample,
            header,
            address,
            extent,
            stated_extent,
            rival,
        })
    }

    /// The column of the metrics, if the header names one.
    pub(super) fn metric(&self) -> Option<usize> {
        self.header
            .as_ref()?
            .position_of(&["metric", "route metric"])
    }

    /// The column of the values: the next after the address, unless a header says otherwise.
    pub(super) fn value(&self, has_extent: bool) -> usize {
        let is_dash = |column| most(&self.sample, |row| row.cell(column) == "-");
        let is_free = |&column: &usize| {
            let is_extent = column == self.extent || (column + 1 == self.extent && is_dash(column));
            column != self.address && !(has_extent && is_extent)
        };
        let next = (self.address..).find(is_free).expect("few are taken");
        if self.address == 0 {
            return next;
        }
        let width = usual_width(&self.sample).0;
        let named = self.header.as_ref().and_then(|row| row.position_of(VALUES));
        let nearest = (next..width).chain((0..next).rev()).find(is_free);
        named.or(nearest).unwrap_or(next)
    }
}

/// The extent follows the address, except in `FIRST - LAST` and in `ADDRESS GATEWAY NETMASK`.
fn unnamed_extent(sample: &[Record], first: usize) -> (usize, Option<Extent>) {
    let (second, third) = (first.saturating_add(1), first.saturating_add(2));
    let is_netmask = |row: &Record, column| {
        let is_mask = |first| with_length(first, row.cell(column)).is_ok();
        address(row.cell(column)).is_ok() && address(row.cell(first)).is_ok_and(is_mask)
    };
    let has_netmasks = |column| {
        most(sample, |row| is_netmask(row, column))
            && sample
                .iter()
                .any(|row| row.cell(column).starts_with("255."))
    };
    if most(sample, |row| {
        row.cell(second) == "-" && address(row.cell(third)).is_ok()
    }) {
        (third, Some(Extent::Last))
    } else if has_netmasks(third) && !has_netmasks(second) {
        (third, Some(Extent::Length))
    } else {
        (second, None)
    }
}
