//! The tables under test behind one interface. The peers get addresses of their own family's
//! type, and their fastest call that finds a value.

use std::borrow::Borrow;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ip_network_table_deps_treebitmap::{IpLookupTable, address::Address};
use ipnet::{IpNet, Ipv4Net, Ipv6Net};
use nestmap::RoutingTable;
use parking_lot::RwLock;
use poptrie::Poptrie;
use prefix_trie::PrefixMap;

pub const OURS: &str = "nestmap";
pub const PIN_EACH: &str = "nestmap, a pin each";
pub const CLONED: &str = "nestmap, cloned";
pub const BATCHED: &str = "nestmap, batched";
pub const PREFIX_TRIE: &str = "prefix-trie";
pub const TREEBITMAP: &str = "treebitmap";
pub const POPTRIE: &str = "poptrie";
pub const PEERS: [&str; 3] = [PREFIX_TRIE, TREEBITMAP, POPTRIE];

/// A prefix of one family.
pub trait Net:
    Copy
    + Send
    + Sync
    + Into<IpNet>
    + From<Self::Addr>
    + prefix_trie::Prefix
    + poptrie::Prefix<ADDRESS: From<Self::Addr> + Send + Sync>
    + 'static
{
    type Addr: Copy + Send + Sync + Into<IpAddr> + Address;

    /// `net`, if it is of this family.
    fn narrow(net: IpNet) -> Option<Self>;
    fn parts(self) -> (Self::Addr, u32);
}

macro_rules! net {
    ($net:ty, $addr:ty, $variant:ident) => {
        impl Net for $net {
            type Addr = $addr;

            fn narrow(net: IpNet) -> Option<Self> {
                match net {
                    IpNet::$variant(net) => Some(net),
                    _ => None,
                }
            }

            fn parts(self) -> ($addr, u32) {
                (self.addr(), self.prefix_len().into())
            }
        }
    };
}
net!(Ipv4Net, Ipv4Addr, V4);
net!(Ipv6Net, Ipv6Addr, V6);

/// A prefix and its new value, or `None` to withdraw it.
pub type Change<N> = (N, Option<u32>);

pub trait Table<N: Net>: Send + Sync {
    fn apply(&mut self, change: Change<N>);

    /// The sum of the values of the addresses' routes.
    fn sum(&self, addresses: &[N::Addr]) -> u64;

    /// Fills an empty table.
    fn load(&mut self, routes: &[(N, u32)]) {
        for &(prefix, value) in routes {
            self.apply((prefix, Some(value)));
        }
    }
}

pub fn empty<N: Net>(name: &str) -> Option<Box<dyn Table<N>>> {
    Some(match name {
        OURS => Box::new(RoutingTable::new()),
        PREFIX_TRIE => Box::new(PrefixMap::<N, u32>::new()),
        TREEBITMAP => Box::new(IpLookupTable::<N::Addr, u32>::new()),
        POPTRIE => Box::new(Poptrie::<N, u32>::new()),
        _ => return None,
    })
}

fn total(values: impl Iterator<Item = Option<impl Borrow<u32>>>) -> u64 {
    values
        .map(|value| value.map_or(0, |value| u64::from(*value.borrow()) + 1))
        .sum()
}

pub fn apply<N: Net>(table: &RoutingTable<u32>, (prefix, value): Change<N>) {
    match value {
        Some(value) => _ = table.pin().insert(prefix.into(), value),
        None => _ = table.pin().remove(&prefix.into()),
    }
}

pub fn sum_pinning_each<N: Net>(table: &RoutingTable<u32>, addresses: &[N::Addr]) -> u64 {
    let look_up = |&address: &N::Addr| Some(*table.pin().lookup(address.into())?.1);
    total(addresses.iter().map(look_up))
}

pub fn sum_cloned<N: Net>(table: &RoutingTable<u32>, addresses: &[N::Addr]) -> u64 {
    let look_up = |&address: &N::Addr| Some(table.lookup_cloned(address.into())?.1);
    total(addresses.iter().map(look_up))
}

pub fn sum_batched<N: Net>(table: &RoutingTable<u32>, addresses: &[N::Addr]) -> u64 {
    let routes = table.pin();
    let answers = routes.lookup_many(addresses.iter().map(|&address| address.into()));
    total(answers.map(|route| Some(route?.1)))
}

impl<N: Net> Table<N> for RoutingTable<u32> {
    fn apply(&mut self, change: Change<N>) {
        apply(self, change);
    }

    fn sum(&self, addresses: &[N::Addr]) -> u64 {
        let routes = self.pin();
        total(
            addresses
                .iter()
                .map(|&address| Some(routes.lookup(address.into())?.1)),
        )
    }

    fn load(&mut self, routes: &[(N, u32)]) {
        *self = routes
            .iter()
            .map(|&(prefix, value)| (prefix.into(), value))
            .collect();
    }
}

impl<N: Net> Table<N> for PrefixMap<N, u32> {
    fn apply(&mut self, (prefix, value): Change<N>) {
        match value {
            Some(value) => self.insert(prefix, value),
            None => self.remove(&prefix),
        };
    }

    fn sum(&self, addresses: &[N::Addr]) -> u64 {
        total(
            addresses
                .iter()
                .map(|&address| Some(self.get_lpm(&N::from(address))?.1)),
        )
    }
}

impl<N: Net> Table<N> for IpLookupTable<N::Addr, u32> {
    fn apply(&mut self, (prefix, value): Change<N>) {
        let (address, length) = prefix.parts();
        match value {
            Some(value) => self.insert(address, length, value),
            None => self.remove(address, length),
        };
    }

    fn sum(&self, addresses: &[N::Addr]) -> u64 {
        total(
            addresses
                .iter()
                .map(|&address| Some(self.longest_match(address)?.2)),
        )
    }
}

impl<N: Net> Table<N> for Poptrie<N, u32> {
    fn apply(&mut self, (prefix, value): Change<N>) {
        match value {
            Some(value) => self.insert(prefix, value),
            None => self.remove(prefix),
        };
    }

    fn sum(&self, addresses: &[N::Addr]) -> u64 {
        total(addresses.iter().map(|&address| self.lookup(address)))
    }

    /// An insertion takes time in proportion to the table, so it is built in one go.
    fn load(&mut self, routes: &[(N, u32)]) {
        *self = routes.iter().copied().collect();
    }
}

/// The lock is a fair one. Behind std's, a reader that locks again at once can starve the writer.
pub type Peer<N> = RwLock<Box<dyn Table<N>>>;

/// Every table, loaded with the same routes.
pub struct Contenders<N: Net> {
    pub ours: RoutingTable<u32>,
    pub peers: Vec<(&'static str, Peer<N>)>,
}

impl<N: Net> Contenders<N> {
    pub fn new(routes: &[(N, u32)]) -> Self {
        let mut ours = RoutingTable::new();
        ours.load(routes);
        let peer = |name| {
            let mut table = empty(name).expect("a known peer");
            table.load(routes);
            (name, RwLock::new(table))
        };
        let peers = PEERS.map(peer).into();
        Self { ours, peers }
    }
}
