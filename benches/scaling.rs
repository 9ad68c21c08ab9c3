//! How a campaign's CPU time and memory grow with its list. The simulator's share is included.

mod support;

#[cfg(unix)]
fn main() {
    const RUNS: usize = 5;
    for (name, cost) in
        [("raw payloads", raw_cost as fn(_) -> _), ("litres, with memory", reading_cost)]
    {
        // The two sizes alternate, so that a burst of other load does not affect only one of them.
        let runs: Vec<_> = (0..RUNS).map(|_| [10_000, 100_000].map(cost)).collect();
        let [small, large] = [0, 1].map(|size| runs.iter().map(|run| run[size]).min().unwrap());
        println!("{name}, the best of {RUNS} runs");
        for (targets, (cpu, heap)) in [("10,000", small), ("100,000", large)] {
            let (cpu, heap) = (cpu.as_millis(), heap / 1024);
            println!("{targets:>9} targets: {cpu} ms of CPU time, {heap} KiB of heap at most");
        }
        let (cpu, heap) = (large.0.div_duration_f64(small.0), large.1 as f64 / small.1 as f64);
        println!("    ratio: {cpu:.2} in CPU time, {heap:.2} in memory");
    }
}

#[cfg(unix)]
use {
    futures::StreamExt,
    std::time::Duration,
    support::{REQUEST, Usage, address, card_address, in_simulated_time, populate},
    wavecard::Client,
    wavecard::modules::{Memory, ReadCampaign},
    wavecard::sim::{Meter, MeterKind, Network},
};

/// The CPU time and the peak of the heap that `work` takes.
#[cfg(unix)]
fn measure(work: impl FnOnce()) -> (Duration, u64) {
    let before = Usage::now().cpu;
    let heap = allocation_counter::measure(work);
    (Usage::now().cpu - before, heap.bytes_max)
}

#[cfg(unix)]
async fn open(network: &Network) -> Client {
    let port = network.card(card_address(0)).start().connect().unwrap();
    Client::builder().name("gateway").attach(port).await.unwrap()
}

#[cfg(unix)]
fn raw_cost(targets: usize) -> (Duration, u64) {
    let network = Network::new();
    let meters = populate(&network, targets);
    measure(|| {
        in_simulated_time(async {
            let outcomes = open(&network).await.campaign(meters.iter().copied(), REQUEST).run();
            let answered = outcomes.filter(|outcome| std::future::ready(outcome.result.is_ok()));
            assert_eq!(answered.count().await, targets / 20 * 19);
        });
    })
}

/// Measures two runs together: one that fills the [`Memory`], and one that uses it.
#[cfg(unix)]
fn reading_cost(targets: usize) -> (Duration, u64) {
    let (network, meters) = (Network::new(), (0..targets).map(|number| address(0x16, number)));
    for (_, meter) in meters.clone().enumerate().filter(|(number, _)| number % 20 != 19) {
        network.add(Meter::new(MeterKind::Flow, meter).module());
    }
    measure(|| {
        in_simulated_time(async {
            let (client, mut memory) = (open(&network).await, Memory::new());
            for _ in 0..2 {
                let mut outcomes =
                    ReadCampaign::new([&client], meters.clone()).memory(&memory).run();
                while let Some(outcome) = outcomes.next().await {
                    outcome.remember_in(&mut memory);
                }
                assert_eq!(outcomes.progress().answered, targets / 20 * 19);
            }
        });
    })
}

#[cfg(not(unix))]
fn main() {
    println!("this benchmark needs Unix");
}
