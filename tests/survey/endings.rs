//! A survey that cannot finish says what it has not tried, and keeps what it has found.

use std::time::Duration;

use tokio::time::{Instant, sleep};
use wavecard::survey::{Reach, Survey};
use wavecard::{Client, ErrorKind};

use crate::rig::*;

const LINKS: [(u8, u8, u8); 5] =
    [(CARD, 1, 30), (CARD, R, 30), (R, 2, 20), (R, R + 1, 20), (R + 1, 3, 9)];
const LISTED: [u8; 5] = [1, 2, 3, 4, R + 1];

#[tokio::test(start_paused = true)]
async fn at_any_moment_a_stop_a_deadline_or_a_closing_gives_only_true_findings() {
    let whole = surveyed(Rig::new(&LINKS).await.survey(&LISTED)).await;
    let mut routes_so_far = Vec::new();
    for (seconds, ending) in (0..150).step_by(2).zip([0, 1, 2].into_iter().cycle()) {
        let (rig, limit) = (Rig::new(&LINKS).await, Duration::from_secs(seconds));
        let (survey, started) = (rig.survey(&LISTED), Instant::now());
        let mut findings =
            if ending == 0 { survey.deadline(started + limit) } else { survey }.run();
        sleep(limit).await;
        match ending {
            1 => findings.stop(),
            2 => drop(rig.client.shutdown(Duration::MAX).await),
            _ => {}
        }
        let found = collect(&mut findings).await;
        assert!(started.elapsed() < limit + Duration::from_secs(15));
        for (finding, line) in found.iter().zip(lines(&found)) {
            assert!(whole.contains(&line) || finding.error.is_some(), "{line} after {seconds} s");
            assert_eq!(finding.reach == Reach::Untested, finding.error.is_some());
        }
        assert_eq!(found.iter().filter(|finding| finding.is_listed).count(), LISTED.len());
        routes_so_far.push(found.iter().filter(|finding| finding.route.is_some()).count());
    }
    assert!(routes_so_far[0] == 0 && routes_so_far.contains(&3) && routes_so_far.ends_with(&[5]));
}

#[tokio::test(start_paused = true)]
async fn what_a_lost_gateway_might_have_heard_is_untested_and_not_silent() {
    let rig = Rig::new(&[(CARD, 1, 30), (CARD + 1, 2, 30)]).await;
    let other = rig.network.card(address(CARD + 1)).start();
    let port = other.clone();
    let connect = move || std::future::ready(port.connect());
    let client = Client::builder().name("cellar").connect_with(connect).await.unwrap();
    other.unplug();
    let mut findings = Survey::new([&rig.client, &client]).targets([address(1), address(2)]).run();
    let found = collect(&mut findings).await;
    assert_eq!(lines(&found), ["01 ok 30", "02 untested"]);
    let error = found[1].error.as_ref().unwrap().client_error().unwrap();
    assert_eq!(error.kind(), ErrorKind::LinkDown);
    assert_eq!(&*findings.discovery_failures()[0].0, "cellar");
}

#[tokio::test(start_paused = true)]
async fn a_gateway_that_comes_back_is_used_again() {
    let rig = Rig::new(&LINKS).await;
    let whole = surveyed(rig.survey(&LISTED)).await;
    rig.client.close().await;
    let port = rig.card.clone();
    let connect = move || std::future::ready(port.connect());
    let client = Client::builder().connect_with(connect).await.unwrap();
    for seconds in [3, 20, 45] {
        let mut findings = Survey::new([&client]).targets(LISTED.map(address)).run();
        sleep(Duration::from_secs(seconds)).await;
        rig.card.unplug();
        sleep(Duration::from_secs(10)).await;
        rig.card.plug();
        assert_eq!(lines(&collect(&mut findings).await), whole);
    }
}

#[tokio::test(start_paused = true)]
async fn without_a_gateway_nothing_is_called_silent() {
    let survey = Survey::new([] as [Client; 0]).targets([address(1), address(1)]);
    assert_eq!(surveyed(survey).await, ["01 untested"]);
}
