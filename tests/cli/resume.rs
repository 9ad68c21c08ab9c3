//! Interrupting a poll, and resuming it.

use std::collections::HashSet;
use std::fs::{File, read_to_string};

use crate::bench::*;

fn stored(form: &str) -> String {
    read_to_string(format!("{}/tests/cli/stored/results-{form}", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

async fn append(bench: &Bench, poll: &str) {
    let mut command = bench.command(&format!("{poll} --resume results"));
    command.stdout(File::options().append(true).open(bench.path("results")).unwrap());
    Running::start(&mut command).finish().await.exits(0);
}

#[tokio::test]
async fn a_table_that_is_appended_to_keeps_the_columns_of_its_last_header() {
    let bench = Bench::new().await;
    bench.network.add(echoing(address(DEAD)));
    bench.write("list", format!("{A}\n{B}\n{DEAD}\n"));
    let (old, new) = (stored("v1.csv"), stored("v2.csv"));
    for (earlier, has_time) in
        [(old.clone(), false), (old.clone() + &new, true), (new + &old, false)]
    {
        bench.write("results", &earlier);
        for _ in 0..2 {
            append(&bench, "poll 01 --targets list --csv").await;
        }
        let results = read_to_string(bench.path("results")).unwrap();
        let added: Vec<_> = results[earlier.len()..].trim_end().split(',').collect();
        assert_eq!((added[9], added.len()), ("ok", 10 + usize::from(has_time)), "{results}");
        added[10..].iter().for_each(|time| assert_is_now(time));
    }
}

#[tokio::test]
async fn a_time_that_a_spreadsheet_has_rewritten_is_not_taken_for_a_cut_one() {
    let bench = Bench::new().await;
    bench.write("list", format!("{A}\n{B}\n"));
    bench.write("earlier", stored("v2.csv").replace("2026-12-21T04:30:00Z", "2026-12-21 04:30"));
    assert_eq!(bench.run("poll 01 --targets list --resume earlier").await.exits(0).out, "");
}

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
    for form in ["v1.txt", "v1.csv", "v1.jsonl", "v2.csv", "v2.jsonl"] {
        bench.write("earlier", stored(form));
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
            append(&bench, &poll).await;
            assert_eq!(bench.card.radio_requests() - before, requests, "{format}");
        }
        let last_line = |text: &str| text.lines().last().unwrap().replace(char::is_numeric, "0");
        let results = read_to_string(bench.path("results")).unwrap();
        assert_eq!(last_line(&results), last_line(&whole));
        assert!(results.lines().last().unwrap().contains(B));
    }
}

#[tokio::test]
async fn results_of_another_request_or_program_skip_nothing() {
    let bench = Bench::new().await;
    bench.write("list", A);
    bench.write("earlier", bench.run("poll 02 --json --targets list").await.exits(0).out);
    let resumed = bench.run("poll 01 --json --targets list --resume earlier").await.exits(0);
    assert_eq!(resumed.fields("payload"), ["8101"]);
    assert_is_now(&resumed.fields("time")[0]);
    let reading = format!("{{\"address\":\"{A}\",\"status\":\"ok\",\"value\":1}}\n");
    for other in
        ["Dear Sir,\nthe meters\n".to_owned(), format!("address,status\n{A},OK\n"), reading]
    {
        bench.write("earlier", other);
        bench.run("poll 01 --targets list --resume earlier").await.fails(2, &["not the output"]);
    }
}
