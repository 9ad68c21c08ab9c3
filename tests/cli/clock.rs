//! `clock --set`, and the time zone that it takes for local.

use wavecard::sim::{Meter, MeterKind};

use crate::bench::*;

const THERM: &str = "0519063028B5";
/// Central European time as a rule, which needs no zone database.
const PARIS: &str = "CET-1CEST,M3.5.0,M10.5.0/3";

/// The port does not exist, so exit status 2 shows that the command stopped before opening it.
async fn set_without_a_card(zone: &str, arguments: &str) -> Finished {
    let mut command = wavecard(&format!("--port /nonexistent/tty clock {THERM} --set {arguments}"));
    Running::start(command.env("TZ", zone)).finish().await
}

#[tokio::test]
async fn a_local_zone_that_cannot_be_found_is_named_and_nothing_is_sent() {
    for zone in ["Europe/Atlantis", ":Europe/Atlantis", "/nonexistent/zone", "CEST", "Etc/Unknown"]
    {
        for arguments in ["", "--to 2031-02-28T23:10Z", "--to 2031-02-28T23:10+02:00"] {
            set_without_a_card(zone, arguments).await.fails(2, &["TZ", zone, "--to"]);
        }
    }
}

#[tokio::test]
async fn a_zone_in_the_time_that_is_unknown_or_contradicts_it_is_refused() {
    for time in [
        "2031-02-28T23:10[Europe/Atlantis]",
        "2031-02-28T23:10+01:00[Europe/Atlantis]",
        "2031-02-28T23:10+01:00[+05:00]",
        // The first hour is skipped when summer time begins, and the second comes twice.
        "2031-03-30T02:30[Europe/Paris]",
        "2031-10-26T02:30[Europe/Paris]",
    ] {
        set_without_a_card(PARIS, &format!("--to {time}")).await.fails(2, &["--to", time]);
    }
}

#[tokio::test]
async fn a_time_with_an_offset_or_a_zone_is_set_as_local_time() {
    let bench = Bench::new().await;
    bench.network.add(Meter::new(MeterKind::ThermDallas, address(THERM)).module());
    for (zone, time, local) in [
        (PARIS, "2031-02-28T23:10-02:00", "2031-03-01T02:1"),
        (PARIS, "2031-07-01T12:10Z", "2031-07-01T14:1"),
        (PARIS, "2031-07-01T12:10[+09:00]", "2031-07-01T05:1"),
        // A time without a zone is written as it stands, so it needs no local zone.
        ("Europe/Atlantis", "2031-07-01T12:10", "2031-07-01T12:1"),
    ] {
        let mut command = bench.command(&format!("clock {THERM} --json --set --to {time}"));
        let set = Running::start(command.env("TZ", zone)).finish().await.exits(0).fields("time");
        assert!(set[0].starts_with(local), "{time} became {set:?}");
    }
}
