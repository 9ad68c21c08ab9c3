//! The counters.

use tokio::time::sleep;
use wavecard::sim::Fault;
use wavecard::{Audience, Command, OutcomeStats, param};

use crate::rig::*;

#[tokio::test(start_paused = true)]
async fn the_statistics_count_what_happened() {
    let rig = Rig::new().await;
    let before = rig.client.stats();
    rig.card.inject(Fault::nak(None));
    rig.card.send_bytes([0x55; 9]);
    rig.ask(A, 1).await;
    sleep(ms(10)).await;
    let after = rig.client.stats();
    assert_eq!(
        (after.frames_sent - before.frames_sent, after.frames_received - before.frames_received),
        (4, 4)
    );
    assert_eq!((after.resends, after.naks, after.noise_bytes, after.queue_depth), (1, 1, 9, 0));
    assert!((ms(2100)..ms(2300)).contains(&after.air_time), "{after:?}");
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn requests_are_counted_by_mode_and_outcome() {
    let rig = Rig::new().await;
    let client = &rig.client;
    rig.ask(A, 1).await;
    client.request(DEAD, [1]).await.unwrap_err();
    client.request(A, [2]).timeout(secs(1)).await.unwrap_err();
    client.request(B, [3]).timeout(ms(1)).await.unwrap_err();
    client.poll(populate(&rig.network, 41), [1]).await.unwrap();
    client.message(DEAD, [1]).await.unwrap_err();
    client.broadcast(Audience::All, [1]).await.unwrap();
    client.local_rssi(A).await.unwrap();
    client.write_raw(0x05, [0; 6]).await.unwrap_err();
    rig.card.inject(Fault::nak(Command::REQ_READ_RADIO_PARAM).times(4));
    client.read(param::PollingTime).await.unwrap_err();
    let unplug = sleep(secs(1));
    tokio::join!(client.identify(A), async { (unplug.await, rig.card.unplug()) }).0.unwrap_err();

    let all = client.stats().requests;
    let modes = [all.exchanges, all.messages, all.polls, all.broadcasts, all.services, all.local];
    let row = |it: OutcomeStats| [it.succeeded, it.silent, it.refused, it.failed, it.interrupted];
    assert_eq!(
        modes.map(row),
        [
            [2, 1, 0, 0, 0],
            [0, 1, 0, 0, 0],
            [2, 0, 0, 0, 0],
            [1, 0, 0, 0, 0],
            [1, 0, 0, 0, 1],
            [0, 0, 1, 1, 0]
        ]
    );
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn the_time_spent_transmitting_counts_preambles_retries_and_slots_but_no_waiting() {
    let rig = Rig::new().await;
    let mut before = ms(0);
    let mut spent = || {
        let total = rig.client.stats().transmit_time;
        (total - std::mem::replace(&mut before, total)).as_millis()
    };
    rig.client.snapshot().await.unwrap();
    assert_eq!(spent(), 0);
    rig.ask(A, 1).await;
    assert_eq!(spent(), 1105);
    rig.client.request(DEAD, [1]).await.unwrap_err();
    assert_eq!(spent(), 4423);
    rig.client.poll(populate(&rig.network, 40), [1]).await.unwrap();
    assert_eq!(spent(), 3283);
    rig.client.message(A, [1]).short_preamble().await.unwrap();
    assert_eq!(spent(), 55);
    rig.finish().await;
}
