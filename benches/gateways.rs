//! What 1,000 gateways cost one process. The simulated cards run in a second one, on loopback TCP.

mod support;

#[cfg(target_os = "linux")]
#[tokio::main(flavor = "current_thread")]
async fn main() {
    use nix::sys::resource::{Resource::RLIMIT_NOFILE, getrlimit, setrlimit};
    let (_, most) = getrlimit(RLIMIT_NOFILE).unwrap();
    setrlimit(RLIMIT_NOFILE, most, most).unwrap();
    match std::env::args().any(|argument| argument == linux::SERVE) {
        true => linux::serve().await,
        false => linux::measure().await,
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use std::process::Stdio;
    use std::time::Duration;

    use futures::future::join_all;
    use tokio::io::{AsyncBufReadExt, BufReader};
    use wavecard::Client;
    use wavecard::sim::Network;

    use crate::support::{REPLY, REQUEST, Usage, address, card_address, populate};

    pub(super) const SERVE: &str = "--serve";
    const GATEWAYS: usize = 1000;
    /// Shorter than the wait before the first idle probe.
    const QUIET: Duration = Duration::from_secs(20);
    const PROBE_PERIOD: Duration = Duration::from_secs(30);

    pub(super) async fn serve() {
        let mut servers = Vec::new();
        for number in 0..GATEWAYS {
            let network = Network::new();
            populate(&network, 1);
            let server =
                network.card(card_address(number)).start().serve_tcp("127.0.0.1:0").await.unwrap();
            println!("{}", server.port());
            servers.push(server);
        }
        tokio::time::sleep(Duration::from_secs(300)).await;
    }

    pub(super) async fn measure() {
        let mut command = tokio::process::Command::new(std::env::current_exe().unwrap());
        let mut cards =
            command.arg(SERVE).stdout(Stdio::piped()).kill_on_drop(true).spawn().unwrap();
        let (mut lines, mut ports) =
            (BufReader::new(cards.stdout.take().unwrap()).lines(), Vec::new());
        while ports.len() < GATEWAYS {
            ports.push(lines.next_line().await.unwrap().unwrap());
        }

        let before = memory_kib("VmRSS:");
        let clients =
            join_all(ports.iter().map(|port| async move { Client::open(port).await.unwrap() }))
                .await;
        let _subscriptions: Vec<_> = clients.iter().map(Client::frames).collect();
        for reply in join_all(clients.iter().map(|it| it.request(address(0x16, 0), REQUEST))).await
        {
            assert_eq!(reply.unwrap().payload, REPLY[..]);
        }
        let each = (memory_kib("VmHWM:") - before) / GATEWAYS;
        println!("{GATEWAYS} gateways: {each} KiB of resident memory each, at the peak");

        tokio::time::sleep(Duration::from_secs(1)).await;
        for (name, period) in
            [("before the first probe", QUIET), ("with one probe each", PROBE_PERIOD)]
        {
            let sent = || clients.iter().map(|client| client.stats().frames_sent).sum::<u64>();
            let (start, sent_before) = (Usage::now(), sent());
            tokio::time::sleep(period).await;
            let end = Usage::now();
            println!(
                "idle for {period:?} {name}: {} wake-ups, {:.1?} of CPU time, {} frames sent",
                end.sleeps - start.sleeps,
                end.cpu - start.cpu,
                sent() - sent_before
            );
        }
        assert!(clients.iter().all(|client| client.stats().reconnections == 0));
    }

    fn memory_kib(field: &str) -> usize {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let value = status.lines().find_map(|line| line.strip_prefix(field)).unwrap();
        value.trim_end_matches("kB").trim().parse().unwrap()
    }
}

#[cfg(not(target_os = "linux"))]
fn main() {
    println!("this benchmark needs Linux");
}
