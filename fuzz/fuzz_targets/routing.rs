//! `RoutingTable` against a linear scan. In this build a table is large from six routes on.

#![no_main]

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use arbitrary::{Arbitrary, Unstructured};
use nestmap::routing::{IpNet, Outcome, Pinned};
use nestmap::{Operation, RoutingTable};

/// Keeps the scans quick.
const MAX_STEPS: usize = 48;

/// Each applies to the present address, or to its prefix of the present length.
#[derive(Arbitrary, Debug)]
enum Action {
    Insert,
    InsertAtLength(u8),
    InsertWithBitFlipped(u8),
    InsertWithByte {
        index: u8,
        byte: u8,
    },
    GetOrInsert,
    Update,
    /// Removes the route if it is present, and otherwise inserts it.
    Toggle,
    Remove,
    RemoveNth(u8),
    RetainMultiplesOf(u8),
    Query(u8),
    SwitchFamily,
    ShrinkToFit,
    Reclaim,
}

/// Routes, sorted by prefix.
#[derive(Default)]
struct Model(Vec<(IpNet, usize)>);

impl Model {
    /// Gives the route a value or none, and returns the old one.
    fn set(&mut self, prefix: IpNet, value: Option<usize>) -> Option<usize> {
        let found = self
            .0
            .binary_search_by_key(&prefix.trunc(), |route| route.0);
        let (Ok(at) | Err(at)) = found;
        let old = found.is_ok().then(|| self.0.remove(at).1);
        if let Some(value) = value {
            self.0.insert(at, (prefix.trunc(), value));
        }
        old
    }

    fn scan(
        &self,
        is_wanted: impl Fn(&IpNet) -> bool,
    ) -> impl DoubleEndedIterator<Item = (IpNet, &usize)> {
        let wanted = self.0.iter().filter(move |(prefix, _)| is_wanted(prefix));
        wanted.map(|(prefix, value)| (*prefix, value))
    }

    fn get(&self, prefix: IpNet) -> Option<usize> {
        let prefix = prefix.trunc();
        self.scan(|route| *route == prefix)
            .next()
            .map(|route| *route.1)
    }

    fn lookup(&self, address: IpAddr) -> Option<(IpNet, &usize)> {
        self.scan(|route| route.contains(&address)).next_back()
    }

    fn check_queries(&self, routes: &Pinned<'_, usize>, prefix: IpNet) {
        let covering = || self.scan(|route| route.contains(&prefix));
        assert_eq!(routes.lookup(prefix.addr()), self.lookup(prefix.addr()));
        assert_eq!(routes.get(&prefix).copied(), self.get(prefix));
        assert_eq!(routes.lookup_prefix(&prefix), covering().next_back());
        assert!(routes.covering(&prefix).eq(covering()));
        let holding = self.scan(|route| route.contains(&prefix.addr()));
        assert!(routes.lookup_all(prefix.addr()).eq(holding));
        assert!(
            routes
                .within(&prefix)
                .eq(self.scan(|route| prefix.contains(route)))
        );
    }
}

/// A prefix with its host bits left in. An IPv4 address is the first four bytes.
#[derive(Default)]
struct Cursor {
    bytes: [u8; 16],
    length: u8,
    is_ipv6: bool,
}

impl Cursor {
    fn bits(&self) -> u8 {
        if self.is_ipv6 { 128 } else { 32 }
    }

    fn follow(&mut self, action: &Action) {
        let bits = self.bits();
        match *action {
            Action::InsertAtLength(length) | Action::Query(length) => self.length = length,
            Action::InsertWithBitFlipped(bit) => {
                self.bytes[usize::from(bit % bits / 8)] ^= 1 << (bit % 8)
            }
            Action::InsertWithByte { index, byte } => {
                self.bytes[usize::from(index % (bits / 8))] = byte
            }
            Action::SwitchFamily => self.is_ipv6 = !self.is_ipv6,
            _ => {}
        }
    }

    fn prefix(&self) -> IpNet {
        let [a, b, c, d, ..] = self.bytes;
        let address = match self.is_ipv6 {
            true => Ipv6Addr::from(self.bytes).into(),
            false => Ipv4Addr::new(a, b, c, d).into(),
        };
        IpNet::new_assert(address, self.length % (self.bits() + 1))
    }
}

fn act(table: &RoutingTable<usize>, model: &mut Model, action: Action, prefix: IpNet, new: usize) {
    let routes = table.pin();
    match action {
        Action::Insert
        | Action::InsertAtLength(_)
        | Action::InsertWithBitFlipped(_)
        | Action::InsertWithByte { .. } => {
            assert_eq!(
                routes.insert(prefix, new).copied(),
                model.set(prefix, Some(new))
            );
        }
        Action::GetOrInsert => {
            let kept = model.get(prefix).unwrap_or(new);
            model.set(prefix, Some(kept));
            assert_eq!(routes.get_or_insert_with(prefix, || new), &kept);
        }
        Action::Update => {
            let sum = model.get(prefix).map(|old| old + new);
            model.set(prefix, sum);
            assert_eq!(routes.update(prefix, |old| old + new).copied(), sum);
        }
        Action::Toggle => {
            let old = model.set(prefix, model.get(prefix).xor(Some(new)));
            let toggle = |old: Option<_>| old.map_or(Operation::Insert(new), |_| Operation::Remove);
            let expected = old
                .as_ref()
                .map_or(Outcome::<_, ()>::Inserted(&new), Outcome::Removed);
            assert_eq!(routes.compute(prefix, toggle), expected);
        }
        Action::Remove => assert_eq!(routes.remove(&prefix).copied(), model.set(prefix, None)),
        Action::RemoveNth(nth) if !model.0.is_empty() => {
            let (prefix, value) = model.0.remove(usize::from(nth) % model.0.len());
            assert_eq!(routes.remove(&prefix), Some(&value));
        }
        Action::RetainMultiplesOf(factor) => {
            let keep = |value: &usize| value.checked_rem(factor.into()) == Some(0);
            model.0.retain(|(_, value)| keep(value));
            routes.retain(|_, value| keep(value));
        }
        Action::Query(_) => model.check_queries(&routes, prefix),
        Action::ShrinkToFit => routes.shrink_to_fit(),
        Action::Reclaim => {
            drop(routes);
            table.reclaim();
        }
        Action::RemoveNth(_) | Action::SwitchFamily => {}
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (table, mut model) = (RoutingTable::new(), Model::default());
    let (mut input, mut cursor) = (Unstructured::new(input), Cursor::default());
    let mut visited = Vec::new();
    while !input.is_empty() && visited.len() < MAX_STEPS {
        let Ok(action) = input.arbitrary() else { break };
        cursor.follow(&action);
        let prefix = cursor.prefix();
        act(&table, &mut model, action, prefix, visited.len());
        assert_eq!(table.len(), model.0.len());
        let expected = model.lookup(prefix.addr());
        assert_eq!(table.pin().lookup(prefix.addr()), expected);
        let cloned = expected.map(|(prefix, &value)| (prefix, value));
        assert_eq!(table.lookup_cloned(prefix.addr()), cloned);
        visited.push(prefix.addr());
    }

    table.check_invariants();
    let routes = table.pin();
    let expected = visited.iter().map(|&address| model.lookup(address));
    assert!(routes.lookup_many(visited.iter().copied()).eq(expected));
    assert!(routes.iter_sorted().eq(model.scan(|_| true)));
    let mut listed = Vec::from_iter(routes.iter());
    listed.sort_unstable();
    assert!(listed.into_iter().eq(model.scan(|_| true)));

    let text = serde_json::to_string(&table).expect("a table can be written");
    let copy: RoutingTable<usize> = serde_json::from_str(&text).expect("and read back");
    assert!(copy.pin().iter_sorted().eq(model.scan(|_| true)));
});
