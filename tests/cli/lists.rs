//! Target lists, as spreadsheets save and damage them.

use crate::bench::*;

fn table(separator: &str, line_end: &str) -> String {
    let rows =
        [["address", "name", "via"], [A, "Café", ""], [B, "Mill", ""], [FAR, "Far", REPEATER]];
    rows.map(|row| row.join(separator) + line_end).concat()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[tokio::test]
async fn a_list_reads_the_same_however_it_was_saved() {
    let bench = Bench::new().await;
    let untidy = format!(
        "sep=;\nMeters, north side;;;\n\n# checked in May\n Via ;Notes;\"NAME\";Address\n;\"a;\nb\"; Café ; {A}\n;;;\n\
         ;;\"Mill\";'{B}\n{REPEATER};;Far;\"=\"\"{FAR}\"\"\""
    );
    let forms = [
        table(",", "\n").into_bytes(),
        format!("\u{FEFF}{}", table(";", "\r\n")).into_bytes(),
        utf16(&format!("\u{FEFF}{}", table("\t", "\r\n")), u16::to_le_bytes),
        utf16(&table(",", "\r"), u16::to_be_bytes),
        table(",", "\r\n").chars().map(|latin| latin as u8).collect(),
        untidy.into_bytes(),
        format!(
            "Gateway,{CARD}\nReport,20240131120000\n{}########\n#{DEAD},Old,\n",
            table(",", "\n")
        )
        .into_bytes(),
    ];
    for form in forms {
        let polled = bench.start("poll 01 --json --targets -").feed(&form).await.exits(0);
        let expected = [(B, "Mill"), (A, "Café"), (FAR, "Far")]
            .map(|(at, name)| format!("{at} {name} ok 8101"));
        assert_eq!(polled.sorted("address name status payload"), expected);
        assert!(!polled.err.contains("warning"), "{polled:?}");
    }
}

#[tokio::test]
async fn a_row_that_cannot_be_read_for_certain_refuses_the_list_with_its_line() {
    let bench = Bench::new().await;
    for (row, cause) in [
        ("11905300081,x,", "leading zero"),
        ("5.16E+51,x,", "scientific notation"),
        ("\"5,16E+51\",x,", "scientific notation"),
        (",x,", "missing"),
        ("#N/A,x,", "formula"),
        ("#BEZUG!,x,", "formula"),
        ("############,x,", "not a radio address"),
        ("051606304A45,\"12 inch\n11905300081,pipe\",", "quote"),
        ("address,via,name", "second header"),
        ("051606304A4G,x,", "hex"),
        ("051606304A45,\"x,", "quote"),
        ("051606304A45,x,51506300001", "leading zero"),
        ("051606304A45,x,,y", "more cells"),
    ] {
        bench.write("list", format!("address,name,via\n{A},a,\n{row}\n{B},b,\n"));
        bench.run("poll 01 --targets list").await.fails(2, &["list, line 3", cause]);
    }
    for (list, line) in [
        (format!("name,address\n#13 Mill Lane,051606304A4\nx,{A}"), "line 2"),
        (format!("name,address\n\"Big,{A}\nmill\",{B}"), "line 2"),
        (format!("051606304A4\naddress\n{B}"), "line 1"),
        (format!("{A}\n#VALUE!\n"), "line 2"),
    ] {
        bench.write("list", list);
        bench.run("poll 01 --targets list").await.fails(2, &[line]);
    }
    bench.write("list", format!("address,gateway\n{A},COM9\n"));
    bench.run("poll 01 --targets list").await.fails(2, &["line 2", "COM9"]);
    bench.run("poll 01 --targets nothing").await.fails(2, &["nothing", "cannot read"]);
    assert!(bench.card.history().is_empty());
}

#[tokio::test]
async fn a_list_beyond_the_limit_is_refused() {
    let bench = Bench::new().await;
    std::fs::File::create(bench.path("huge")).unwrap().set_len(257 << 20).unwrap();
    bench.run("poll 01 --targets huge").await.fails(2, &["256 MiB"]);
    bench.write("long", format!("{A}\n").repeat(2_001_000));
    bench.run("poll 01 --targets long").await.fails(2, &["2000000 targets"]);
}

#[tokio::test]
async fn a_target_listed_twice_is_polled_once_and_a_dead_one_gives_status_3() {
    let bench = Bench::new().await;
    let list = format!("{A}\n{DEAD}\n{}\n", A.to_lowercase());
    let polled = bench.start("poll 01 --json --attempts 1 --targets -").feed(list).await.exits(3);
    assert_eq!(
        polled.sorted("address status payload"),
        [format!("{A} ok 8101"), format!("{DEAD} silent null")]
    );
    assert!(polled.err.contains("lines 1 and 3") && polled.err.contains("1 answered, 1 silent"));
}

#[tokio::test]
async fn names_stay_text_in_every_output_and_csv_reads_back_as_a_list() {
    let bench = Bench::new().await;
    bench.write(
        "list",
        format!("address,name,via\n{B},\"=1+1,\"\"x\"\"\",\n{FAR},a\u{1B}[2Jb,{REPEATER}\n"),
    );
    let csv = bench.run("poll 01 --csv --targets list").await.exits(0).out;
    assert!(csv.contains(&format!("0x{B},\"'=1+1,\"\"x\"\"\",")), "{csv}");
    let again = bench.start("poll 01 --json --targets -").feed(csv).await.exits(0);
    assert_eq!(
        again.sorted("address name"),
        [format!("{B} =1+1,\"x\""), format!("{FAR} a\u{1B}[2Jb")]
    );
    let text = bench.run("poll 01 --targets list").await.exits(0);
    assert!(!text.out.contains('\u{1B}') && !again.out.contains('\u{1B}'));
}

#[tokio::test]
async fn a_stray_byte_spares_its_neighbours_and_a_foreign_code_page_gets_a_warning() {
    let bench = Bench::new().await;
    let list = |name: &[u8]| [format!("address,name\n{A},").as_bytes(), name].concat();
    let mixed =
        bench.start("poll 01 --json --targets -").feed(list(b"\xEB \xC3\xA9t\xC3\xA9")).await;
    assert_eq!(mixed.fields("name"), ["ë été"]);
    let cyrillic =
        bench.start("poll 01 --targets -").feed(list(b"\xD0\xE5\xEA\xE0")).await.exits(0);
    assert!(cyrillic.err.contains("save it as UTF-8"));
}

#[tokio::test]
async fn a_list_is_spread_over_several_ports_and_may_name_them() {
    let (one, two) = (Bench::new().await, Bench::new().await);
    two.network.add(echoing(address(DEAD)));
    let (first, second) = (one.server.port(), two.server.port());
    one.write("list", format!("address,gateway\n{A},{first}\n{B},{second}\n{DEAD},\n"));
    let polled = one.run(&format!("poll 01 --json --targets list --port {second}")).await.exits(0);
    let expected = [format!("{B} {second}"), format!("{A} {first}"), format!("{DEAD} {second}")];
    assert_eq!(polled.sorted("address gateway"), expected);
}

#[tokio::test]
async fn a_port_that_does_not_open_is_reported_and_the_others_do_the_work() {
    let bench = Bench::new().await;
    let running = bench.start("poll 01 --json --targets - --port /dev/no-such-wavecard");
    let polled = running.feed(A).await.exits(1);
    assert_eq!(polled.fields("status"), ["ok"]);
    assert!(polled.err.contains("no such port"), "{polled:?}");
}
