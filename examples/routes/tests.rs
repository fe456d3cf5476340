//! Tests of the command line, the replay and its checker.

use std::ffi::OsString;

use nestmap::RoutingTable;

use crate::check::Checker;
use crate::options::Options;
use crate::routes::{self, Choices, Format, Update};
use crate::text::Input;
use crate::{generate, replay, replay_and_report, run};

fn input(text: &str) -> Input<'_> {
    Input::from_bytes("file", text.as_bytes()).unwrap()
}

fn table(text: &str) -> Vec<Update> {
    routes::read_table(input(text), Choices::default())
        .unwrap()
        .updates
}

fn options(line: &str) -> Result<Options, String> {
    let words = ["routes"].into_iter().chain(line.split_whitespace());
    Options::parse(words.map(OsString::from)).map_err(|error| error.to_string())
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
        choices: Choices {
            format: Some(Format::Pfx2as),
            column: Some(1),
        },
    };
    let line = "--lookup ::1,::2 ::3 t=1 --updates=u --lookup ::4 --format pfx2as --column 2";
    assert_eq!(options(line), Ok(expected));
    assert!(options("--help").unwrap_err().contains("Usage: routes"));
    for line in [
        "a b",
        "--updates",
        "--lookup x",
        "--nope",
        "- --updates -",
        "--format json",
        "a --format x",
        "a --column 0",
    ] {
        assert!(options(line).is_err(), "{line}");
    }
}

#[test]
fn lookups_are_answered_after_the_updates() {
    let routes = table("10.0.0.0/8 a\n10.1.0.0/16 b\n::/0");
    let updates = input("W 10.1.0.0/16\nA 10.0.0.0/8 c\nW 1.0.0.0/8");
    let updates = routes::read_updates(updates, Default::default())
        .unwrap()
        .updates;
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
    let history = table("10.0.0.0/8\n10.1.2.3/32");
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
