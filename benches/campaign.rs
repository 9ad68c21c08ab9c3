//! How long it takes to read 1,000 meters, in simulated time.

mod support;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::StreamExt;
use support::{REQUEST, card_address, in_simulated_time, populate};
use tokio::time::{Instant, sleep};
use wavecard::campaign::{Assignment, Campaign};
use wavecard::sim::{Card, EventKind, Network};
use wavecard::{Address, Client};

const METERS: usize = 1000;
const ALIVE: usize = 950;

fn main() {
    let (campaign, host_waits) = in_simulated_time(campaign_over(1));
    let (spread, _) = in_simulated_time(campaign_over(8));
    let singly = in_simulated_time(one_at_a_time(Duration::ZERO));
    let paused = in_simulated_time(one_at_a_time(Duration::from_millis(1500)));
    println!("{METERS} meters, 5 % dead, in simulated time");
    println!("campaign, one gateway      {:7.1} s", campaign.as_secs_f64());
    let share = 100.0 * host_waits.div_duration_f64(campaign);
    println!("  the host's own waits     {:7.1} s  {share:.2} %", host_waits.as_secs_f64());
    for (name, time) in [("one request at a time", singly), ("  with 1.5 s before each", paused)] {
        let ratio = time.div_duration_f64(campaign);
        println!(
            "{name:26} {:7.1} s  the campaign is {ratio:.2} times as fast",
            time.as_secs_f64()
        );
    }
    let ratio = campaign.div_duration_f64(spread);
    println!(
        "campaign, eight gateways   {:7.1} s  {ratio:.2} times as fast as one",
        spread.as_secs_f64()
    );
}

async fn open(network: &Network, number: usize) -> (Card, Client) {
    let card = network.card(card_address(number)).start();
    let client = Client::builder().name(number.to_string()).attach(card.connect().unwrap()).await;
    (card, client.unwrap())
}

/// Returns the campaign's duration, and how much of it the first card spent waiting for its host.
async fn campaign_over(gateways: usize) -> (Duration, Duration) {
    let network = Network::new();
    let meters = populate(&network, METERS);
    let opened =
        futures::future::join_all((0..gateways).map(|number| open(&network, number))).await;
    let (cards, clients): (Vec<Card>, Vec<Client>) = opened.into_iter().unzip();
    let waits = watch_host_waits(&cards[0]);
    let pin = |(index, meter): (usize, Address)| {
        Assignment::pinned(meter, (index * gateways / METERS).to_string())
    };
    let started = Instant::now();
    let outcomes = Campaign::new(clients, meters.into_iter().enumerate().map(pin), REQUEST).run();
    let answered =
        outcomes.filter(|outcome| std::future::ready(outcome.result.is_ok())).count().await;
    assert_eq!(answered, ALIVE);
    cards.iter().for_each(Card::assert_no_breach);
    (started.elapsed(), *waits.lock().unwrap())
}

/// Sums the host's waits, each measured from the last frame that it received or wrote to its next
/// write.
fn watch_host_waits(card: &Card) -> Arc<Mutex<Duration>> {
    let total = Arc::<Mutex<Duration>>::default();
    let (sum, mut last) = (Arc::clone(&total), None::<Duration>);
    card.observe(move |event| match event.kind() {
        EventKind::Delivered(_) => last = Some(event.time()),
        EventKind::Written(_) => {
            *sum.lock().unwrap() +=
                event.time() - last.replace(event.time()).unwrap_or(event.time())
        }
        _ => {}
    });
    total
}

/// The baseline: one request for each meter in turn. Dead meters get one try here, but two in the
/// campaign.
async fn one_at_a_time(pause: Duration) -> Duration {
    let network = Network::new();
    let meters = populate(&network, METERS);
    let (card, client) = open(&network, 0).await;
    let (started, mut answered) = (Instant::now(), 0);
    for meter in meters {
        sleep(pause).await;
        answered += usize::from(client.request(meter, REQUEST).await.is_ok());
    }
    assert_eq!(answered, ALIVE);
    card.assert_no_breach();
    started.elapsed()
}
