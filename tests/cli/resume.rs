//! Interrupting a poll, and resuming it.

use std::collections::HashSet;
use std::fs::{File, read_to_string};

use crate::bench::*;

#[tokio::test]
async fn ctrl_c_keeps_the_results_so_far_and_resuming_reads_the_rest() {
    let bench = Bench::new().await;
    bench.add_many(200);
    let mut running = bench.start("poll 01 --json --table-size 10 --targets many");
    let first = running.line().await;
    let stopped = running.interrupt().await.exits(130);
    assert!(stopped.err.contains("not reached"), "{stopped:?}");
    let earlier = format!("{first}\n{}", stopped.out);
    bench.write("earlier", &earlier);

    let resumed = bench.run("poll 01 --json --targets many --resume earlier").await.exits(0);
    let lines: Vec<_> = earlier.lines().chain(resumed.out.lines()).collect();
    let addresses: HashSet<_> = lines.iter().map(|line| &line[..25]).collect();
    assert_eq!((lines.len(), addresses.len()), (200, 200));
}

#[tokio::test]
async fn results_of_every_released_form_are_resumed_from() {
    let bench = Bench::new().await;
    bench.network.add(echoing(address(DEAD)));
    bench.write("list", format!("{A}\n{B}\n{DEAD}\n"));
    for form in ["txt", "csv", "jsonl"] {
        let stored = format!("{}/tests/cli/stored/results-v1.{form}", env!("CARGO_MANIFEST_DIR"));
        std::fs::copy(stored, bench.path("earlier")).unwrap();
        let resumed = bench.run("poll 01 --json --targets list --resume earlier").await.exits(0);
        assert_eq!(resumed.fields("address"), [DEAD], "{form}");
    }
}

#[tokio::test]
async fn a_cut_last_line_is_read_again_and_the_file_can_be_appended_to() {
    let bench = Bench::new().await;
    bench.write("list", format!("{A}\n{B}\n"));
    for format in ["", "--csv", "--json"] {
        let poll = format!("poll 01 --targets list {format}");
        let whole = bench.run(&poll).await.exits(0).out;
        bench.write("results", &whole[..whole.len() - 3]);
        for requests in [1, 0] {
            let before = bench.card.radio_requests();
            let mut command = bench.command(&format!("{poll} --resume results"));
            command.stdout(File::options().append(true).open(bench.path("results")).unwrap());
            Running::start(&mut command).finish().await.exits(0);
            assert_eq!(bench.card.radio_requests() - before, requests, "{format}");
        }
        assert_eq!(
            read_to_string(bench.path("results")).unwrap().lines().last(),
            whole.lines().last()
        );
    }
}

#[tokio::test]
async fn results_of_another_request_or_program_skip_nothing() {
    let bench = Bench::new().await;
    bench.write("list", A);
    bench.write("earlier", bench.run("poll 02 --json --targets list").await.exits(0).out);
    let resumed = bench.run("poll 01 --json --targets list --resume earlier").await.exits(0);
    assert_eq!(resumed.fields("payload"), ["8101"]);
    let reading = format!("{{\"address\":\"{A}\",\"status\":\"ok\",\"value\":1}}\n");
    for other in
        ["Dear Sir,\nthe meters\n".to_owned(), format!("address,status\n{A},OK\n"), reading]
    {
        bench.write("earlier", other);
        bench.run("poll 01 --targets list --resume earlier").await.fails(2, &["not the output"]);
    }
}
