//! The formats of a table, by the names that `--format` takes.

use std::fmt::{self, Display};

use clap::ValueEnum;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    /// PREFIX and a value; an address alone is a host route
    Prefixes,
    /// ADDRESS LENGTH and a value, as in CAIDA's files
    #[value(name = "pfx2as")]
    Pfx2as,
    /// ADDRESS NETMASK and a value
    Netmasks,
    /// ADDRESS WILDCARD and a value, as in access lists
    Wildcards,
    /// FIRST LAST and a value
    Ranges,
    /// What a router or an operating system prints, such as `ip route` or `show ip route`
    #[value(aliases = ["ip-route", "route-n"])]
    Printed,
    /// What `bgpdump -m` prints
    Bgpdump,
    /// A regional registry's delegation file
    Delegated,
    /// JSON lines or a JSON document, with prefixes at any depth
    Json,
}

impl Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.to_possible_value().expect("no format is hidden");
        f.write_str(name.get_name())
    }
}
