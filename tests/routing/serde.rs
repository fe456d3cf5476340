//! The serialized form.

use std::collections::BTreeMap;

use nestmap::routing::IpNet;

use crate::{Table, ballast, ip, net};

#[test]
fn a_table_is_a_sorted_map() {
    let routes = ["::/0", "10.0.0.0/16", "9.0.0.0/8", "10.0.0.0/8"].map(net);
    let table: Table = routes.into_iter().zip(0..).collect();
    let expected = r#"{"9.0.0.0/8":2,"10.0.0.0/8":3,"10.0.0.0/16":1,"::/0":0}"#;
    assert_eq!(serde_json::to_string(&table).unwrap(), expected);
    assert_eq!(serde_json::to_string(&table.pin()).unwrap(), expected);
}

#[test]
fn a_table_reads_what_a_map_wrote() {
    let map: BTreeMap<IpNet, usize> = ballast().collect();
    let table: Table = serde_json::from_str(&serde_json::to_string(&map).unwrap()).unwrap();
    assert!(
        table
            .pin()
            .iter_sorted()
            .eq(map.iter().map(|(&prefix, value)| (prefix, value)))
    );
}

#[test]
fn the_later_of_two_spellings_stays() {
    let table: Table = serde_json::from_str(r#"{"10.0.0.0/8":1,"10.1.2.3/8":2}"#).unwrap();
    assert_eq!(table.len(), 1);
    assert_eq!(
        table.pin().lookup(ip("10.0.0.1")),
        Some((net("10.0.0.0/8"), &2))
    );
}

#[test]
fn anything_else_is_an_error() {
    for text in [
        r#"{"10.0.0.0/33":1}"#,
        r#"{"home":1}"#,
        r#"{"::/0":"x"}"#,
        "[]",
        "{",
    ] {
        assert!(serde_json::from_str::<Table>(text).is_err(), "{text}");
    }
}
