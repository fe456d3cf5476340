use std::ffi::OsString;

use nestmap::RoutingTable;

use crate::check::Checker;
use crate::common::{Input, InputError};
use crate::options::Options;
use crate::read::{self, Action, Update};
use crate::{generate, replay, replay_and_report, run};

fn input(text: &str) -> Input<'_> {
    Input::from_bytes("file", text.as_bytes()).unwrap()
}

/// The updates on one line, or the error.
fn shown(updates: Result<Vec<Update>, InputError>) -> String {
    let show = |Update { prefix, action }| match action {
        Action::Announce(Some(value)) => format!("{prefix}={value}"),
        Action::Announce(None) => format!("{prefix}"),
        Action::Withdraw => format!("-{prefix}"),
    };
    match updates {
        Ok(updates) => updates.into_iter().map(show).collect::<Vec<_>>().join(" "),
        Err(error) => error.to_string(),
    }
}

fn options(line: &str) -> Result<Options, String> {
    Options::parse(line.split_whitespace().map(OsString::from))
}

#[test]
fn tables_are_read_as_people_write_them() {
    for (text, routes) in [
        ("10.0.0.0/8\n2001:DB8::/32", "10.0.0.0/8 2001:db8::/32"),
        (
            "# note\nIPv4 prefix,next hop\n10.0.0.0/8,a b,c",
            "10.0.0.0/8=a b",
        ),
        (
            "10.0.0.0/8\ta\n::/0 b c\n1.0.0.0/8 ; note",
            "10.0.0.0/8=a ::/0=b 1.0.0.0/8",
        ),
        ("10.1.2.3/8\n10.1.0.0/255.255.0.0", "10.0.0.0/8 10.1.0.0/16"),
        ("10.1.2.3\n::1 lo", "10.1.2.3/32 ::1/128=lo"),
        ("", ""),
    ] {
        assert_eq!(shown(read::table(input(text))), routes);
    }
}

#[test]
fn updates_announce_and_withdraw() {
    let text = "action,prefix\nA 10.0.0.0/8 a\nw,10.0.0.0/8\nAnnounce\t::/0";
    assert_eq!(
        shown(read::updates(input(text))),
        "10.0.0.0/8=a -10.0.0.0/8 ::/0"
    );
}

#[test]
fn a_bad_line_is_named_with_its_cause() {
    for (text, start) in [
        (
            "::/0\n\n10.0.0.0/33",
            r#"file:3: "10.0.0.0/33" needs a length from 0 to 32"#,
        ),
        ("::/129", r#"file:1: "::/129" needs a length from 0 to 128"#),
        (
            "10.0.0.0/255.0.255.0",
            r#"file:1: "10.0.0.0/255.0.255.0" needs a length"#,
        ),
        ("10.0.0/8\n::/0", r#"file:1: "10.0.0/8" is not a prefix"#),
        (
            "010.0.0.0/8\n::/0",
            r#"file:1: "010.0.0.0/8" is not a prefix"#,
        ),
        (
            "default via 10.0.0.1\n::/0",
            r#"file:1: "default" is not a prefix"#,
        ),
        ("::/0\nprefix", r#"file:2: "prefix" is not a prefix"#),
        ("hello", r#"file:1: "hello" is not a prefix"#),
        (
            "10.0.0.0,8",
            r#"file:1: "10.0.0.0" is ambiguous here; write 10.0.0.0/8 or 10.0.0.0/32"#,
        ),
        ("10.0.0.0 255.0.0.0", r#"file:1: "10.0.0.0" is ambiguous"#),
    ] {
        let error = shown(read::table(input(text)));
        assert!(error.starts_with(start), "{error}");
    }
    for (text, error) in [
        (
            "X ::/0",
            r#"file:1: expected A (announce) or W (withdraw), found "X""#,
        ),
        ("A ::/0\nW", "file:2: expected a prefix in column 2"),
    ] {
        assert_eq!(shown(read::updates(input(text))), error);
    }
}

#[test]
fn a_missing_file_is_named() {
    for line in ["no/such/file", "--updates no/such/file"] {
        let error = run(&options(line).unwrap(), &mut Vec::new()).unwrap_err();
        assert!(error.to_string().starts_with("no/such/file: "), "{error}");
    }
}

#[test]
fn the_command_line() {
    let expected = Options {
        table: Some("t=1".into()),
        updates: Some("u".into()),
        lookups: ["::1", "::2", "::3", "::4"]
            .map(|text| text.parse().unwrap())
            .into(),
        help: false,
    };
    let line = "--lookup ::1,::2 ::3 t=1 --updates=u --lookup ::4";
    assert_eq!(options(line), Ok(expected));
    assert!(options("--help").unwrap().help);
    for line in ["a b", "--updates", "--lookup x", "--nope", "- --updates -"] {
        assert!(options(line).is_err(), "{line}");
    }
}

#[test]
fn lookups_are_answered_after_the_updates() {
    let routes = read::table(input("10.0.0.0/8 a\n10.1.0.0/16 b\n::/0")).unwrap();
    let updates = read::updates(input("W 10.1.0.0/16\nA 10.0.0.0/8 c\nW 1.0.0.0/8")).unwrap();
    let lookups = options("--lookup 10.1.2.3 ::1 1.2.3.4").unwrap().lookups;
    let mut out = Vec::new();
    replay_and_report(routes, updates, &lookups, &mut out).unwrap();
    let out = String::from_utf8(out).unwrap();
    assert!(
        out.contains("; 1 withdrew an absent route\nfinal routes: 2\n"),
        "{out}"
    );
    assert!(
        out.ends_with("10.1.2.3 -> 10.0.0.0/8 c\n::1 -> ::/0\n1.2.3.4 -> no route\n"),
        "{out}"
    );
}

#[test]
fn a_generated_table_replays_with_right_answers() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut routes = generate::table(&generate::IPV4, 1500, &mut rng);
    routes.extend(generate::table(&generate::IPV6, 500, &mut rng));
    let updates = generate::updates(&routes, 2000, &mut rng);
    let mut out = Vec::new();
    replay_and_report(routes, updates, &[], &mut out).unwrap();
    assert!(out.starts_with(b"loaded routes: 2000\n"));
}

#[test]
fn the_checker_notices_wrong_answers() {
    let history = read::table(input("10.0.0.0/8\n10.1.2.3/32")).unwrap();
    let [short, host] = [history[0].prefix, history[1].prefix];
    let checker = Checker::new(&history, 2);
    let probe = checker
        .probes
        .iter()
        .find(|probe| probe.address == host.addr());
    let is_accepted = |answer| checker.during(probe.unwrap(), answer).is_ok();
    let answers = [Some((host, 1)), Some((host, 0)), Some((short, 0)), None];
    assert_eq!(answers.map(is_accepted), [true, false, false, false]);

    let table = RoutingTable::new();
    replay::write(&table, &history, 0, "loading");
    assert_eq!(checker.after(&table), Ok(()));
    table.pin().insert(host, 0);
    assert!(checker.after(&table).is_err());
}
