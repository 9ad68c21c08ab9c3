//! `survey`.

use wavecard::sim::{Link, Meter, MeterKind, Module};

use crate::bench::*;

/// [`A`] and [`B`] are in direct range, and [`FAR`] is behind [`REPEATER`].
async fn bench_with_terrain() -> Bench {
    let bench = Bench::new().await;
    for (station, module) in [(CARD, A), (CARD, B), (REPEATER, FAR)] {
        bench.network.link(address(station), address(module), Link::new(20));
        bench.network.add(Meter::new(MeterKind::SenseVoltage, address(module)).module());
    }
    bench.network.link(address(CARD), address(REPEATER), Link::new(30));
    bench
}

#[tokio::test]
async fn the_csv_is_a_list_that_reads_the_site_and_keeps_what_the_user_gave() {
    let bench = bench_with_terrain().await;
    let stranger = "055006300009";
    bench.network.link(address(CARD), address(stranger), Link::new(20));
    bench
        .network
        .add(Module::new(address(stranger)).module_type(0x50).responding(|it| it.identity()));
    bench.write(
        "bare",
        format!("address,name,via,tank\n{FAR},=Oil,,yes\n{DEAD},Old,{REPEATER},\n{A},,,\n"),
    );
    let survey = bench.run("survey --targets bare --csv").await.exits(3);
    let expected = [
        format!("0x{FAR},ok,'=Oil,WaveSense 0-5 V,,0x{REPEATER},20,3,3,false,yes,"),
        format!("0x{DEAD},silent,Old,,,0x{REPEATER},,,,false,,"),
        format!("0x{A},ok,,WaveSense 0-5 V,,,20,3,3,false,,"),
        format!("0x{B},ok,,WaveSense 0-5 V,,,20,3,3,false,,"),
    ];
    assert!(survey.out.lines().skip(1).eq(expected), "{survey:?}");
    for said in [format!("silent: {DEAD} (Old)"), "needed by 1 module".into(), stranger.into()] {
        assert!(survey.err.contains(&said), "{survey:?}");
    }
    let read = bench.start("read --json --targets -").feed(survey.out).await.exits(3);
    assert_eq!(
        read.sorted("status name unit"),
        ["ok =Oil %", "ok null V", "ok null V", "silent Old null"]
    );
}

#[tokio::test]
async fn with_several_ports_the_list_names_each_module_s_gateway() {
    let bench = bench_with_terrain().await;
    let other = bench.network.card(address("011804C00999")).start();
    bench.network.link(other.address(), address(B), Link::new(40));
    let server = other.serve_tcp("127.0.0.1:0").await.unwrap();
    let ports = format!("--port {}", server.port());
    let list = bench.run(&format!("survey --csv {ports}")).await.exits(0).out;
    let expected = [(B, server.port()), (A, bench.server.port())];
    assert!(list.lines().skip(1).zip(expected).all(|(row, (module, port))| {
        row.starts_with(&format!("0x{module}")) && row.contains(&format!(",{port},"))
    }));
    bench.start(&format!("read --targets - {ports}")).feed(list).await.exits(0);
}

#[tokio::test]
async fn names_stay_text_in_the_map() {
    let bench = bench_with_terrain().await;
    bench.write("list", format!("address,name\n{FAR},\"a\"\"];x->y[ \\N &lt; \u{1B}\"\n"));
    bench.run("survey --targets list --dot map.dot").await.exits(0);
    let map = std::fs::read_to_string(bench.path("map.dot")).unwrap();
    assert!(map.contains(r#"[label="a\"];x->y[ \\N &amp;lt; \\u{1b}\n051606304E44","#), "{map}");
    assert!(map.contains(&format!(r#""{REPEATER}" -> "{FAR}" [label="20"];"#)), "{map}");
}

#[tokio::test]
async fn bad_input_is_refused_before_anything_is_sent() {
    let bench = bench_with_terrain().await;
    bench.write("bad", format!("{A}\n5.16E+51\n"));
    bench.write("list", A);
    for (arguments, cause) in [
        ("--targets bad", "line 2"),
        ("--repeaters 0515", "address"),
        ("--dot no/such/folder", "no/such/folder"),
        ("--targets list --dot ./list", "overwrite"),
        ("--time-limit soon", "soon"),
    ] {
        bench.run(&format!("survey {arguments}")).await.fails(2, &[cause]);
    }
    assert_eq!(bench.card.radio_requests(), 0);
}

#[tokio::test]
async fn ctrl_c_and_the_time_limit_keep_the_results_so_far() {
    let bench = bench_with_terrain().await;
    bench
        .write("list", (0..200).map(|number| format!("05160600{number:04}\n")).collect::<String>());
    let running = bench.start("survey --targets list --json --dot map.dot");
    until(|| bench.card.radio_requests() > 3).await;
    let mut statuses = running.interrupt().await.exits(130).sorted("status");
    assert_eq!(statuses.len(), 203);
    statuses.dedup();
    assert!(statuses == ["ok", "untested"] && bench.path("map.dot").exists());

    let limited = bench.run("survey --targets list --json --time-limit 0s").await.exits(3);
    assert_eq!(limited.fields("status"), ["untested"; 200]);
}

#[tokio::test]
async fn a_site_file_gives_terrain_and_a_meter_s_delay() {
    let site = "sim --listen 0 --speed 100 --site tests/cli/stored/site-v1-terrain.toml";
    let mut simulator = Running::start(&mut wavecard(site));
    let port = simulator.line().await;
    let survey = format!("--port {port} survey --json --advise-slot --targets -");
    let found = Running::start(&mut wavecard(&survey)).feed(FAR).await.exits(0);
    let expected = [
        format!("{REPEATER} ok [] 30"),
        format!("{A} ok [] 34"),
        format!(r#"{FAR} weak ["{REPEATER}"] 5"#),
    ];
    assert_eq!(found.sorted("address status via rssi"), expected);
    assert!(found.err.contains("--slot 500ms"), "{found:?}");
    assert!(!simulator.interrupt().await.exits(0).err.contains("broke the protocol"));

    for (link, cause) in [
        (format!(r#"between = ["{CARD}", "{DEAD}"]"#), "neither"),
        (format!(r#"between = ["{CARD}"]"#), "two different"),
        (format!("loss = 10\nbetween = [\"{CARD}\", \"{A}\"]"), "0 to 1"),
    ] {
        let site = format!("[[module]]\naddress = \"{A}\"\n[[link]]\n{link}");
        let simulator = Running::start(&mut wavecard("sim --listen 0 --site -"));
        simulator.feed(site).await.fails(2, &["line 4", cause]);
    }
}
