//! Tests of each format of tables and updates, and of the choice among them.

use crate::routes::{self, Action, Choices, Contents, Format, Update};
use crate::text::{Input, InputError};

fn input(text: &str) -> Input<'_> {
    Input::from_bytes("file", text.as_bytes()).unwrap()
}

pub(crate) fn table(text: &str, format: Option<Format>) -> Result<Contents, InputError> {
    let column = None;
    routes::read_table(input(text), Choices { format, column })
}

fn updates(table_text: &str, text: &str) -> Result<Contents, InputError> {
    routes::read_updates(input(text), table(table_text, None)?.peers)
}

/// The updates on one line, or the error.
pub(crate) fn shown(contents: Result<Contents, InputError>) -> String {
    let show = |Update { prefix, action }| match action {
        Action::Announce(Some(value)) => format!("{prefix}={value}"),
        Action::Announce(None) => format!("{prefix}"),
        Action::Withdraw => format!("-{prefix}"),
    };
    match contents {
        Ok(contents) => Vec::from_iter(contents.updates.into_iter().map(show)).join(" "),
        Err(error) => error.to_string(),
    }
}

/// Each text is taken for `format`, and gives its routes both so and with the format named.
#[track_caller]
pub(crate) fn check(format: Format, cases: &[(&str, &str)]) {
    for &(text, routes) in cases {
        assert_eq!(shown(table(text, None)), routes);
        assert_eq!(shown(table(text, Some(format))), routes);
        let guessed = table(text, None).unwrap().format;
        assert!(guessed.starts_with(&format.to_string()), "{guessed}");
    }
}

#[test]
#[rustfmt::skip]
fn prefixes_are_read_as_people_write_them() {
    check(Format::Prefixes, &[
        ("10.0.0.0/8\n2001:DB8::/32", "10.0.0.0/8 2001:db8::/32"),
        ("# note\nIPv4 prefix,next hop\n10.0.0.0/8,a b,c", "10.0.0.0/8=a b"),
        ("10.0.0.0/8\ta\n::/0 b c\n1.0.0.0/8 ; note", "10.0.0.0/8=a ::/0=b 1.0.0.0/8"),
        ("10.1.2.3/8\n10.1.0.0/255.255.0.0", "10.0.0.0/8 10.1.0.0/16"),
        ("10.1.2.3\n::1 lo", "10.1.2.3/32 ::1/128=lo"),
        ("10.1.2.3,1.0\n10.1.2.5,2.0", "10.1.2.3/32=1.0 10.1.2.5/32=2.0"),
        ("10.0.0.0/8,,x\n::/0,b,y", "10.0.0.0/8 ::/0=b"),
        ("10.0.0.0/8,ch,ipv4,a,b,c", "10.0.0.0/8=ch"),
        ("prefix,gateway,metric\n::/0,a,1\n::/0,b,9", "::/0=a"),
        ("[routes]\n10.0.0.0/8", "10.0.0.0/8"),
        ("10.0.0.0-10.0.0.2 a", "10.0.0.0/31=a 10.0.0.2/32=a"),
        ("Sites,,\nid,network,gateway\n1,10.0.0.0/8,a\n2,::/0,b\nTotal,2,", "10.0.0.0/8=a ::/0=b"),
        ("", ""),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_length_mask_or_last_address_may_have_its_own_column() {
    check(Format::Pfx2as, &[
        ("10.0.0.0\t8\t1_2\n2001:db8::\t32\t3,4", "10.0.0.0/8=1_2 2001:db8::/32=3,4"),
        ("10.0.0.0,8.0\n10.1.0.0,16.0", "10.0.0.0/8 10.1.0.0/16"),
        ("address,gateway,length\n10.1.2.3,a,8", "10.0.0.0/8=a"),
    ]);
    check(Format::Netmasks, &[
        ("10.0.0.0 255.0.0.0 a\n0.0.0.0 0.0.0.0 b", "10.0.0.0/8=a 0.0.0.0/0=b"),
        ("10.0.0.0 192.0.2.1 255.0.0.0", "10.0.0.0/8=192.0.2.1"),
    ]);
    check(Format::Wildcards, &[
        ("10.0.0.0 0.0.255.255 a\n10.1.2.3 0.0.0.0 b", "10.0.0.0/16=a 10.1.2.3/32=b"),
        ("10.0.0.0/0.0.255.255 a x\n10.1.2.3/0.0.0.0 b y", "10.0.0.0/16=a 10.1.2.3/32=b"),
    ]);
    check(Format::Ranges, &[
        ("10.0.0.0,10.0.2.255,a", "10.0.0.0/23=a 10.0.2.0/24=a"),
        ("10.0.0.1 - 10.0.0.2 a", "10.0.0.1/32=a 10.0.0.2/32=a"),
        ("start;end\n::;::ff\n10.0.0.7;10.0.0.7", "::/120 10.0.0.7/32"),
    ]);
}

#[test]
fn bgpdump() {
    let rows = "TABLE_DUMP2|1|B|10.0.0.1|1|10.0.0.0/8|1 2|IGP|10.0.0.1|0|0||NAG||\n\
                TABLE_DUMP2|1|B|10.0.0.2|3|10.0.0.0/8|3 {2,4}|IGP|10.0.0.2|0|0||NAG||\n\
                TABLE_DUMP2_AP|1|B|::1|3|::/0|7|3|IGP|::2|0|0||NAG||";
    let routes = "10.0.0.0/8=10.0.0.1 ::/0=::2";
    let resaved = format!("My table\n{}", rows.replace('|', "\t"));
    check(Format::Bgpdump, &[(rows, routes), (&resaved, routes)]);

    let rows = "BGP4MP|1|A|::1|1|::/0|1|IGP|::2|0|0||NAG||\n\
                BGP4MP|2|STATE|::1|1|3|2\nBGP4MP|3|W|::1|1|::/0";
    assert_eq!(shown(updates("", rows)), "::/0=::2 -::/0");
}

#[test]
fn the_best_route_of_any_peer_stays() {
    let rib = "TABLE_DUMP2|1|B|::1|1|::/0|1 5 6|IGP|::1|0|0||NAG||\n\
               TABLE_DUMP2|1|B|::2|2|::/0|2 6|IGP|::2|0|0||NAG||";
    assert_eq!(shown(table(rib, None)), "::/0=::2");
    let rows = "BGP4MP|2|W|::3|3|::/0\nBGP4MP|3|W|::2|2|::/0\n\
                BGP4MP|4|A|::3|3|::/0|3 4 5 6|IGP|::3|200|0||NAG||\n\
                BGP4MP|5|STATE|::3|3|6|1\nBGP4MP|6|W|::1|1|::/0";
    assert_eq!(
        shown(updates(rib, rows)),
        "::/0=::2 ::/0=::1 ::/0=::3 ::/0=::1 -::/0"
    );
}

#[test]
#[rustfmt::skip]
fn ranges_may_be_numbers() {
    check(Format::Ranges, &[("id,ip_from,ip_to,code\n1,167772160,167772415,a", "10.0.0.0/24=a")]);
    let text = "\"0\",\"16777215\",\"-\"\n\"167772160\",\"167772415\",\"a\"";
    assert!(shown(table(text, None)).ends_with("pass --format ranges"));
    assert_eq!(shown(table(text, Some(Format::Ranges))), "0.0.0.0/8=- 10.0.0.0/24=a");
    let text = "281470849515520 281470849515775 a\n\
                42540766411282592856903984951653826560 42540766411282592856903984951653826563 b";
    assert_eq!(shown(table(text, Some(Format::Ranges))), "10.0.0.0/24=a 2001:db8::/126=b");
}

#[test]
fn delegations() {
    let rows = "2|nic|1|3|1|1|+0000\nnic|*|ipv4|*|1|summary\nnic|NL|asn|7|1|1|assigned\n\
                nic|NL|ipv4|10.0.0.0|768|1|assigned\nnic||ipv6|2001:db8::|32||reserved";
    let routes = "10.0.0.0/23=NL 10.0.2.0/24=NL 2001:db8::/32=reserved";
    check(Format::Delegated, &[(rows, routes)]);
    let cut = shown(table(rows.rsplit_once('\n').unwrap().0, None));
    assert!(
        cut.contains("counts 3 records, but the file has 2"),
        "{cut}"
    );
}

#[test]
#[rustfmt::skip]
fn json() {
    check(Format::Json, &[
        ("// note\n{\"asn\": 7, \"cidr\": \"10.0.0.0/8\"}\n{\"x\": \"::/0\"}", "10.0.0.0/8=7 ::/0"),
        (r#"[{"dst":"default","dev":"a","pref":"low"},{"dst":"::1","dev":"b"}]"#, "::/0=a ::1/128=b"),
        (r#"{"network":"10.0.0.0","length":8}"#, "10.0.0.0/8"),
        ("{\"cidr\": \"::/0\"}\n{\"type\": \"metadata\", \"records\": 1}", "::/0"),
        (r#"{"start":"10.0.0.0","end":"10.0.0.3"}"#, "10.0.0.0/30"),
        ("{\n\"v4\": [\n{\"ip_prefix\": \"10.0.0.0/8\"}\n],\n\"v6\": [\"::/0\"]\n}", "10.0.0.0/8 ::/0"),
    ]);
}

#[test]
#[rustfmt::skip]
fn json_routes_lie_at_any_depth() {
    check(Format::Json, &[
        (r#"{"at":"2026-01-05T09:00:01","data":{"ip":"10.0.0.7","list":[{"prefix":"::/0"}]}}"#, "::/0"),
        (r#"{"data":{"resource":"10.0.0.0/8","more":["10.1.0.0/16"],"hosts":["a.example"]}}"#, "10.1.0.0/16"),
        (r#"{"prefix":"10.0.0.0/8","peers":["::1"],"children":[{"prefix":"10.1.0.0/16"}]}"#, "10.0.0.0/8 10.1.0.0/16"),
        (r#"{"network":"default","version":"1.2.3","all":[[["::/0","::/1"]]]}"#, "::/0 ::/1"),
        (r#"[["10.0.0.0/8","10.0.0.1"],["::/0",7]]"#, "10.0.0.0/8=10.0.0.1 ::/0=7"),
        (r#"{"10.0.0.0/8":"a","::/0":{"vias":[{"nexthopAddr":"::1"}]}}"#, "10.0.0.0/8=a ::/0=::1"),
        (r#"[{"cidr":"::/0","gw":"a"},{"cidr":"::/0","gw":"b"}]"#, "::/0=b"),
    ]);
    let long = format!("[{}\"::/1\"]", "\"::/0\",".repeat(160_000));
    assert_eq!(shown(table(&long, None)), "::/0 ::/1");
    let notes = table(r#"[{"prefix":"::/0"},{"prefix":null}]"#, None).unwrap().notes;
    assert!(notes[0].starts_with("items without a prefix"), "{notes:?}");
}

#[test]
#[rustfmt::skip]
fn json_gives_the_hops_that_a_router_would_use() {
    check(Format::Json, &[
        (r#"[{"dst":"::/0","dev":"a","metric":9},{"dst":"::/0","dev":"b"},{"dst":"::/0","dev":"c"}]"#, "::/0=b"),
        (r#"[{"type":"blackhole","dst":"default"},{"type":"unreachable","dst":"::/0","dev":"lo"}]"#, "0.0.0.0/0=blackhole ::/0=unreachable"),
        (r#"[{"dst":"default","nexthops":[{"gateway":"10.0.0.1","dev":"a"},{"dev":"b"}]}]"#, "0.0.0.0/0=10.0.0.1, b"),
        (r#"[{"dst":"default","via":{"family":"inet6","host":"fe80::1"},"dev":"a"}]"#, "0.0.0.0/0=fe80::1"),
        (
            r#"{"::/0":[{"distance":1,"nexthops":[{"ip":"::1"}]},
                {"selected":true,"distance":20,"nexthops":[{"ip":"::2"},{"ip":"::3","fib":true}]}]}"#,
            "::/0=::3",
        ),
    ]);
}

#[test]
fn a_second_reading_is_named_with_its_flag() {
    for (text, flag) in [
        ("10.0.0.0 10.0.0.255", "--format prefixes"),
        ("10.0.0.1 10.0.0.9", "--format ranges"),
        ("10.0.0.255 10.0.0.0", "--format ranges"),
        ("10.0.0.1,10.0.0.0/8", "--column 2"),
    ] {
        let notes = table(text, None).unwrap().notes.join("\n");
        assert!(notes.contains(flag), "{text}: {notes}");
    }
    let text = "10.1.2.3,8";
    assert!(shown(table(text, None)).ends_with("--format pfx2as or --format prefixes"));
    assert_eq!(shown(table(text, Some(Format::Pfx2as))), "10.0.0.0/8");
    assert_eq!(shown(table(text, Some(Format::Prefixes))), "10.1.2.3/32=8");
}

#[test]
fn updates_announce_and_withdraw() {
    let text = "action,prefix\nA 10.0.0.0/8 a\nw,10.0.0.0/8\nAnnounce\t::/0";
    let updates = shown(updates("", text));
    assert_eq!(updates, "10.0.0.0/8=a -10.0.0.0/8 ::/0");
}

#[test]
#[rustfmt::skip]
fn a_bad_line_is_named_with_its_cause() {
    for (text, start) in [
        ("::/0\n\n10.0.0.0/33", r#"file:3: "10.0.0.0/33" needs a length from 0 to 32"#),
        ("::/129", r#"file:1: "::/129" needs a length from 0 to 128"#),
        ("10.0.0.0/255.0.255.0", r#"file:1: "10.0.0.0/255.0.255.0" needs a length"#),
        ("10.0.0/8\n::/0", r#"file:1: "10.0.0/8" is not a prefix"#),
        ("010.0.0.0/8\n::/0", r#"file:1: "010.0.0.0/8" is not a prefix"#),
        ("::/0\nprefix", r#"file:2: "prefix" is not a prefix"#),
        ("::/0\nTotal 1\n::/1", r#"file:2: "Total" is not a prefix"#),
        ("prefix,next hop", r#"file:1: there is only a header, "prefix,next hop""#),
        (r#"{"a":["::/0","10.0.0.0/33"]}"#, r#"file:1: "10.0.0.0/33" needs a length"#),
        ("::/0\n::/1\n10.0.0.0 8", r#"file:3: 10.0.0.0 before "8" is ambiguous"#),
        ("10.0.0.0 0.255.0.255", "file:1: the wildcard mask 0.255.0.255 has gaps"),
        ("first,last\n::9,::1", "file:2: the range from ::9 to ::1 runs backwards"),
        ("10.0.0.0 8\n10.1.0.0 16\n10.2.0.0", "file:3: expected a length"),
        ("default dev a\n10.0.0.0/8 via", r#"file:2: nothing follows "via""#),
        ("TABLE_DUMP2|1|B|::1|1|::/0|1", "file:1: expected a next hop"),
        ("nic|NL|ipv4|255.0.0.0|99999999|1|assigned", r#"file:1: "99999999" is not a count"#),
        ("{\"prefix\":\"::/0\"}\n{\"prefix\":\"::", "file:2: EOF while parsing a string"),
        ("[\n\n\"::/0\",\n\"::/1\"", "file: EOF while parsing a list at line 4"),
        (r#"[{"dst":"::/0"},{"dst":"defalt"}]"#, r#"file:1: "defalt" is not a prefix"#),
        ("A ::/0\nW ::/0", "file: this is a file of updates"),
    ] {
        let error = shown(table(text, None));
        assert!(error.starts_with(start), "{error}");
    }
    for (text, error) in [
        ("X ::/0", r#"file:1: expected A (announce) or W (withdraw), found "X""#),
        ("A ::/0\nW", "file:2: expected a prefix in column 2"),
    ] {
        assert_eq!(shown(updates("", text)), error);
    }
}
