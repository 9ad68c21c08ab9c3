//! How a campaign's CPU time and memory grow with its list. The simulator's share is included.

mod support;

#[cfg(unix)]
fn main() {
    const RUNS: usize = 5;
    // The sizes take turns, so that a noisy moment does not fall on one of them.
    let runs: Vec<_> = (0..RUNS).map(|_| [10_000, 100_000].map(cost)).collect();
    let [small, large] = [0, 1].map(|size| runs.iter().map(|run| run[size]).min().unwrap());
    for (targets, (cpu, heap)) in [("10,000", small), ("100,000", large)] {
        println!(
            "{targets:>7} targets: {} ms of CPU time, {} KiB of heap at most",
            cpu.as_millis(),
            heap / 1024
        );
    }
    let (cpu, heap) = (large.0.div_duration_f64(small.0), large.1 as f64 / small.1 as f64);
    println!("ratio: {cpu:.2} in CPU time, {heap:.2} in memory (the best of {RUNS} runs)");
}

#[cfg(unix)]
fn cost(targets: usize) -> (std::time::Duration, u64) {
    use futures::StreamExt;
    use support::{REQUEST, Usage, card_address, in_simulated_time, populate};

    let network = wavecard::sim::Network::new();
    let meters = populate(&network, targets);
    let before = Usage::now().cpu;
    let heap = allocation_counter::measure(|| {
        in_simulated_time(async {
            let port = network.card(card_address(0)).start().connect().unwrap();
            let client = wavecard::Client::builder().attach(port).await.unwrap();
            let outcomes = client.campaign(meters.iter().copied(), REQUEST).run();
            let answered = outcomes.filter(|outcome| std::future::ready(outcome.result.is_ok()));
            assert_eq!(answered.count().await, targets / 20 * 19);
        });
    });
    (Usage::now().cpu - before, heap.bytes_max)
}

#[cfg(not(unix))]
fn main() {
    println!("this benchmark needs Unix");
}
