//! Tables as routers and operating systems print them.

use crate::route_tests::{check, shown, table};
use crate::routes::Format;

#[test]
#[rustfmt::skip]
fn cisco() {
    check(Format::Printed, &[
        (
            include_str!("printed/ios.txt"),
            "0.0.0.0/0=10.0.0.1, 10.0.0.2 10.0.0.0/24=Vlan10 10.8.0.0/16=Null0 \
             10.100.200.0/24=10.0.0.3 172.16.1.0/24=10.0.0.4 172.16.2.0/24=10.0.0.5 \
             172.17.0.0/16=10.0.0.6 ::/0=fe80::1 2001:db8::/64=Vlan10 ff00::/8=Null0",
        ),
        (
            include_str!("printed/asa.txt"),
            "0.0.0.0/0=192.0.2.1 192.0.2.0/24=outside 10.20.0.0/16=10.0.0.2",
        ),
        (
            include_str!("printed/nxos.txt"),
            "10.1.0.0/16=10.0.0.1, 10.0.0.2 10.2.0.0/16=Null0 10.3.0.0/16=10.0.0.4",
        ),
        (
            include_str!("printed/bgp.txt"),
            "10.1.0.0/16=192.0.2.2 10.2.0.0/16=192.0.2.3 198.51.100.0/24=192.0.2.2 \
             2001:db8:1000::/48=2001:db8::1",
        ),
    ]);
}

#[test]
#[rustfmt::skip]
fn the_route_that_a_router_marks_counts() {
    check(Format::Printed, &[
        (
            include_str!("printed/frr.txt"),
            "10.1.0.0/16=10.0.0.3, 10.0.0.4 10.2.0.0/16=10.0.0.1 10.4.0.0/16=blackhole fe80::/64=eth0",
        ),
        (
            include_str!("printed/bird1.txt"),
            "10.1.0.0/16=10.0.0.2 10.0.0.0/24=eth0 10.2.0.0/16=10.0.0.3, 10.0.0.4 10.3.0.0/16=unreachable",
        ),
        (include_str!("printed/bird2.txt"), "10.1.0.0/16=10.0.0.1 10.0.0.0/24=eth0"),
        (
            include_str!("printed/junos.txt"),
            "10.0.0.1/32=ge-0/0/0.0 10.1.0.0/16=10.0.0.3 10.2.0.0/16=discard 2001:db8:1000:2000::/64=fe80::1",
        ),
    ]);
}

#[test]
#[rustfmt::skip]
fn bsd_and_windows() {
    check(Format::Printed, &[
        ("If Metric Network Destination Gateway\n7 281 ::/0 ::1\n9 25 ::/0 ::2", "::/0=::2"),
        (
            "Publish Type Met Prefix Idx Gateway/Interface Name\nNo Manual 9 ::/0 7 ::1\nNo Manual 1 ::/0 9 ::2",
            "::/0=::2",
        ),
        (
            include_str!("printed/bsd.txt"),
            "0.0.0.0/0=10.0.0.1 10.0.0.0/24=en0 10.0.0.7/32=en0 127.0.0.0/8=lo0 169.254.0.0/16=en0 \
             198.51.100.0/25=blackhole 224.0.0.0/4=en0 ::/0=utun3 ::/96=unreachable \
             2001:db8::/32=fe80::1%en0 fe80::/64=lo0",
        ),
        (
            include_str!("printed/windows.txt"),
            "0.0.0.0/0=10.1.0.1 224.0.0.0/4=Auf Verbindung ::/0=fe80::2 \
             2001:db8:1:2:3:4:5:6/128=Auf Verbindung 2001:db8:1:2:3:4:5:7/128=fe80::3",
        ),
    ]);
}

#[test]
#[rustfmt::skip]
fn ip_route() {
    check(Format::Printed, &[
        ("default via 10.0.0.1 dev a\n10.0.0.7 dev b scope link", "0.0.0.0/0=10.0.0.1 10.0.0.7/32=b"),
        ("default dev wg0 metric 1024 pref medium", "::/0=wg0"),
        ("default via fe80::1 dev a", "::/0=fe80::1"),
        ("default via inet6 fe80::1 dev a", "0.0.0.0/0=fe80::1"),
        ("default dev wg0 src 10.0.0.7", "0.0.0.0/0=wg0"),
        ("blackhole 10.0.0.0/8\nunreachable ::/96 dev lo", "10.0.0.0/8=blackhole ::/96=unreachable"),
        ("blackhole default\nlocal 10.0.0.7 dev a", "0.0.0.0/0=blackhole 10.0.0.7/32=local"),
        (
            "default proto static\n\tnexthop via 10.0.0.1 dev a weight 1\n\tnexthop dev b weight 1",
            "0.0.0.0/0=10.0.0.1, b",
        ),
        ("10.0.0.0/8 dev a metric 9\n10.0.0.0/8 dev b metric 1\n10.0.0.0/8 dev c metric 1", "10.0.0.0/8=b"),
        ("10.0.0.0/8 dev a table 7\n10.0.0.0/8 dev b metric 9", "10.0.0.0/8=b"),
    ]);
}

#[test]
#[rustfmt::skip]
fn route_n() {
    check(Format::Printed, &[
        (
            "Kernel IP routing table\nDestination Gateway Genmask Flags Metric Ref Use Iface\n\
             0.0.0.0 10.0.0.1 0.0.0.0 UG 9 0 0 a\n10.0.0.0 0.0.0.0 255.0.0.0 U 0 0 0 b",
            "0.0.0.0/0=10.0.0.1 10.0.0.0/8=b",
        ),
        ("0.0.0.0 10.0.0.1 0.0.0.0 UG 9 0 0 a\ndefault _gateway 0.0.0.0 UG 1 0 0 b", "0.0.0.0/0=_gateway"),
        ("10.0.0.0 - 255.0.0.0 ! 0 - 0 -", "10.0.0.0/8=unreachable"),
        ("[::]/0 fe80::1 UG 9 1 0 a\nfe80::/64 [::] U 1 1 0 b", "::/0=fe80::1 fe80::/64=b"),
    ]);
}

#[test]
fn what_was_merged_or_left_out_is_noted() {
    let notes = |text| table(text, None).unwrap().notes.join("\n");
    assert!(notes(include_str!("printed/nxos.txt")).starts_with("several tables"));
    assert!(notes("::/0 dev a\nunheard-of ::/1 dev b").starts_with("line 2 holds a prefix"));
    assert_eq!(notes(include_str!("printed/ios.txt")), "");
    assert_eq!(notes(include_str!("printed/junos.txt")), "");
}

#[test]
#[rustfmt::skip]
fn a_bad_line_is_not_taken_for_prose() {
    for (text, start) in [
        ("::/0 dev a\n10.0.0.0/33 dev a", r#"file:2: "10.0.0.0/33" needs a length"#),
        ("::/0 dev a\n10.0.0.256 dev a", r#"file:2: "10.0.0.256" is not a prefix"#),
        ("default via 10.0.0.256 dev a", r#"file:1: "10.0.0.256" is not an IPv4"#),
        ("O 10.1.0.0 [110/2] via 10.0.0.1", "file:1: 10.1.0.0 has no length"),
        ("10.0.0.0 * 255.0.0.0 U 0 0 0 a\nlink-local * 255.255.0.0 U 0 0 0 a", r#"file:2: "link-local" is not an address"#),
        ("10.0.0.0 * 255.0.0.0 U 0 0 0 a\n11.0.0.0 10.0.0.1", "file:2: the row has too few columns"),
    ] {
        let error = shown(table(text, None));
        assert!(error.starts_with(start), "{error}");
    }
}

#[test]
fn shuffled_words_give_prefixes_or_an_error() {
    let text = [
        include_str!("printed/ios.txt"),
        include_str!("printed/junos.txt"),
        include_str!("printed/bird1.txt"),
        include_str!("printed/bsd.txt"),
        include_str!("printed/windows.txt"),
    ]
    .concat();
    let words: Vec<_> = text.split_whitespace().collect();
    let mut rng = fastrand::Rng::with_seed(1);
    let mut routes = 0;
    for _ in 0..3000 {
        // Short runs of words keep some of a row's shape.
        let mut run = |_| {
            let start = rng.usize(..words.len() - 4);
            words[start..start + rng.usize(1..=4)].join(" ") + ["\n", " ", "\n  "][rng.usize(..3)]
        };
        let text: String = (0..6).map(&mut run).collect();
        match table(&text, Some(Format::Printed)) {
            Ok(table) => {
                assert!(
                    table
                        .updates
                        .iter()
                        .all(|route| route.prefix == route.prefix.trunc())
                );
                routes += table.updates.len();
            }
            Err(error) => assert!(error.to_string().starts_with("file:"), "{error}"),
        }
    }
    assert!(routes > 500, "{routes}");
}
