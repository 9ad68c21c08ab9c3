//! Takes each measurement for 100 meters and for 1,000.

use std::fs::File;
use std::net::TcpStream;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

use crate::process::{Collector, Process, wait_until};
use crate::reserved_port::ReservedPort;
use crate::site::Site;
use crate::support::address;

/// The number of hourly rounds for which the broker has been unreachable.
const BACKLOG_ROUNDS: usize = 7 * 24;
/// How many messages `mosquitto_pub` sends for comparison. It runs out of message IDs not far above
/// this.
const PLAIN_MESSAGES: usize = 50_000;
const IDLE: Duration = Duration::from_secs(60);
const TIME_FOR_A_SITE: Duration = Duration::from_secs(600);

type Figures = Vec<(&'static str, f64)>;

pub(crate) fn report() {
    let [small, large] = [100, 1000].map(|meters| {
        avoid_the_hourly_round();
        let site = Site::new(meters);
        [round(&site), pages(&site), export(&site), backlog(&site)].concat()
    });
    println!("{:52} {:>12} {:>12} {:>7}", "", "100 meters", "1,000", "ratio");
    for ((label, small), (_, large)) in small.into_iter().zip(large) {
        println!("{label:52} {small:12.2} {large:12.2} {:7.1}", large / small);
    }
}

/// Waits if the hour is about to turn. The collector would then start a round of its own, which
/// spoils a measurement, and doubles the year that is generated from the first round.
fn avoid_the_hourly_round() {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap();
    let to_the_hour = Duration::from_secs(3600 - now.as_secs() % 3600);
    if to_the_hour < TIME_FOR_A_SITE {
        std::thread::sleep(to_the_hour);
    }
}

fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let (start, output) = (Instant::now(), work());
    (start.elapsed().as_secs_f64(), output)
}

fn round(site: &Site) -> Figures {
    let size = site.folder.join("site.db").metadata().unwrap().len() as f64;
    let before = site.query_number("SELECT last_id FROM counter");
    let (start, collector) = timed(|| site.serve(""));
    let written = collector.process.bytes_written();
    wait_until(|| site.query_number("SELECT last_id FROM counter") >= before + site.meters);
    vec![
        ("Store, MiB", size / 1_048_576.0),
        ("Bytes kept for each reading", size / before as f64),
        ("From start to ready, ms", 1000.0 * start),
        ("CPU for the start and a round, ms", 1000.0 * collector.process.cpu()),
        (
            "Bytes written for each reading",
            (collector.process.bytes_written() - written) / site.meters as f64,
        ),
    ]
}

fn pages(site: &Site) -> Figures {
    let collector = site.serve("");
    // Each request is for a different module, so that SQLite's own cache is of little help.
    let slowest = |path: &dyn Fn(usize) -> String| {
        (0..20).map(|it| 1000.0 * timed(|| collector.get(&path(it * 5))).0).fold(0.0, f64::max)
    };
    vec![
        ("The overview, slowest of 20, ms", slowest(&|_| "/".into())),
        (
            "A module's year, slowest of 20, ms",
            slowest(&|it| format!("/modules/{}?span=year", address(0x16, it))),
        ),
        (
            "The same as JSON, ms",
            slowest(&|it| format!("/api/modules/{}/readings", address(0x16, it))),
        ),
        ("The metrics, ms", slowest(&|_| "/metrics".into())),
        ("Peak memory with those pages, MiB", collector.process.peak_mib().unwrap()),
    ]
}

fn export(site: &Site) -> Figures {
    let mut command = site.wavecard("export --store site.db --csv");
    let (mut process, mut peak) = (Process::start(command.stdout(Stdio::piped())), 0.0);
    let mut pipe = process.0.stdout.take().unwrap();
    std::thread::spawn(move || std::io::copy(&mut pipe, &mut std::io::sink()));
    let (time, ()) = timed(|| wait_until(|| process.peak_mib().map(|now| peak = now).is_none()));
    assert!(process.0.wait().unwrap().success());
    vec![("Exporting all as CSV into a pipe, s", time), ("Peak memory of that, MiB", peak)]
}

/// Compares how fast the collector sends its backlog with how fast `mosquitto_pub` sends. Each has
/// one subscriber at QoS 1.
fn backlog(site: &Site) -> Figures {
    let reserved = ReservedPort::new();
    let port = reserved.number();
    let config =
        format!("listener {port} 127.0.0.1\nallow_anonymous true\nmax_queued_messages 1000000\n");
    std::fs::write(site.folder.join("mosquitto.conf"), config).unwrap();
    let program = |name: &str, arguments: String| {
        let mut command = Command::new(name);
        command
            .args(arguments.split(' '))
            .current_dir(&site.folder)
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        command
    };
    let _broker = Process::start(&mut program("mosquitto", "-c mosquitto.conf".into()));
    wait_until(|| TcpStream::connect(("127.0.0.1", port)).is_ok());
    let client = format!("-h 127.0.0.1 -p {port} -V 5 -q 1");
    let subscribe = |count: usize| {
        let subscriber = Process::start(&mut program(
            "mosquitto_sub",
            format!("{client} -t wavecard/+/+/reading -C {count}"),
        ));
        std::thread::sleep(Duration::from_millis(500));
        subscriber
    };

    let undelivered = BACKLOG_ROUNDS * site.meters;
    site.store
        .execute("UPDATE counter SET delivered_id = last_id - ?", [undelivered as i64])
        .unwrap();
    let mut subscriber = subscribe(undelivered);
    let (time, collector) = timed(|| {
        let collector =
            site.serve(&format!("[mqtt]\nurl = 'mqtt://127.0.0.1:{port}'\nhome_assistant = true"));
        subscriber.0.wait().unwrap();
        collector
    });
    let peak = collector.process.peak_mib().unwrap();

    let reading = collector.get(&format!("/api/modules/{}/readings?limit=1", address(0x16, 0)));
    let line = reading.lines().last().unwrap().trim_matches(['[', ']']).to_owned() + "\n";
    std::fs::write(site.folder.join("lines"), line.repeat(PLAIN_MESSAGES)).unwrap();
    let mut plain =
        program("mosquitto_pub", format!("{client} -t wavecard/mill/051606000000/reading -l"));
    plain.stdin(File::open(site.folder.join("lines")).unwrap());
    let mut subscriber = subscribe(PLAIN_MESSAGES);
    let (plain_time, _) = timed(|| (Process::start(&mut plain), subscriber.0.wait().unwrap()));
    vec![
        ("Draining a week's backlog, s", time),
        ("Messages a second", undelivered as f64 / time),
        ("The same by mosquitto_pub", PLAIN_MESSAGES as f64 / plain_time),
        ("Peak memory while draining, MiB", peak),
        ("CPU between rounds, with the broker, %", idle_cpu(site, &collector)),
    ]
}

fn idle_cpu(site: &Site, collector: &Collector) -> f64 {
    loop {
        let (readings, cpu) =
            (site.query_number("SELECT last_id FROM counter"), collector.process.cpu());
        std::thread::sleep(IDLE);
        if site.query_number("SELECT last_id FROM counter") == readings {
            return 100.0 * (collector.process.cpu() - cpu) / IDLE.as_secs_f64();
        }
    }
}
