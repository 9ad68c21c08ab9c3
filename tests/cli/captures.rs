//! `decode`.

use crate::bench::*;

const REQUEST: &str = "FF 02 0B 20 43 06 01 00 00 02 01 D2 41 03";
const ACK: &str = "FF 02 04 06 56 02 03";

pub(crate) async fn decode(capture: impl AsRef<[u8]>) -> Finished {
    Running::start(&mut wavecard("decode --json")).feed(capture).await
}

#[tokio::test]
async fn a_capture_reads_the_same_as_bytes_and_as_each_kind_of_hex() {
    let hex = format!("{REQUEST} {ACK}");
    let texts = [
        hex.replace(' ', "").to_lowercase(),
        hex.replace(' ', "") + "F",
        format!("7\t0.00123\tIRP_MJ_WRITE\tSerial0\tSUCCESS\tLength 14: {REQUEST}\n{ACK} (ACK)\n"),
        format!("2026-01-05 12:00:01,123 TX \u{1B}[1;32m{REQUEST}\u{1B}[0m\n{ACK} F"),
        format!("write(3, \"\\x{}\", 21) = 21\n", hex.replace(' ', "\\x")),
        format!("unsigned char line[] = {{\n  0x{}\n}};\nunsigned int line_len = 21;\n", hex.replace(' ', ", 0x")),
        format!("> 2026/01/05 12:00:01.123456  length=14 from=0 to=13\n {REQUEST:47}  ... C......A.\n--\n {ACK:47}  ....V..\n"),
        "Excerpt\n00000120: ff02 0b20 4306 0100 0002 01d2 4103 ff02  ... C.......A...\n00000130: 0406 5602 03  ..V..\nEnd of log\n".to_owned(),
        format!("{{ 0x{} }}", hex.replace(' ', ", 0x")),
        format!("\\x{}", hex.replace(' ', "\\x")),
        format!("\u{FEFF}# site 4\r\n12:00:01.250 TX: {REQUEST}\r\n[12:00:01] RX: {ACK} // fine\r\n"),
        "00000000: ff02 0b20 4306 0100 0002 01d2 4103 ff02  ... C.......A...\n00000010: 0406 5602 03  ..V..\n".to_owned(),
        "00000000  ff 02 0b 20 43 06 01 00  00 02 01 d2 41 03 ff 02  |... C.......A...|\n00000010  04 06 56 02 03    |..V..|\n00000015\n".to_owned(),
        "0000000 02ff 200b 0643 0001 0200 d201 0341 02ff\n0000010 0604 0256 0003\n0000015\n".to_owned(),
    ];
    for capture in
        texts.map(String::into_bytes).into_iter().chain([wavecard::hex::parse(&hex).unwrap()])
    {
        assert_eq!(
            decode(&capture).await.exits(0).fields("offset command code data"),
            ["0 REQ_SEND_FRAME 20 43060100000201", "14 ACK 06 "],
            "{}",
            String::from_utf8_lossy(&capture)
        );
    }
}

#[tokio::test]
async fn damage_is_shown_at_its_offset_and_hides_no_frame() {
    let capture = format!("AA BB {ACK} FF 02 04 06 57 02 03 FF 02 F0 {ACK} FF 02 0B");
    assert_eq!(
        decode(capture).await.exits(0).fields("offset command error"),
        [
            "0 - noise",
            "2 ACK -",
            "9 - bad CRC",
            "16 - cut or damaged frame",
            "19 ACK -",
            "26 - cut or damaged frame"
        ]
    );
}

#[tokio::test]
async fn text_that_is_not_hex_is_refused_with_its_line() {
    decode(format!("{ACK}\nFF 02 0Z 06\n")).await.fails(2, &["line 2", "hex"]);
    decode(format!("{ACK}\nFF 02 04 06 56 02 O3\n")).await.fails(2, &["line 2", "hex"]);
    decode("nothing here\n").await.fails(2, &["line 1", "not hex"]);
}

#[tokio::test]
async fn the_commands_own_trace_is_a_capture() {
    let trace = run(&format!("--port sim -vv send {A} 01")).await.exits(0).err;
    let frames = decode(trace).await.exits(0).fields("command data");
    assert!(frames.contains(&format!("REQ_SEND_FRAME {A}01")), "{frames:?}");
    assert!(!frames.contains(&"- -".to_owned()), "{frames:?}");
}

#[tokio::test]
async fn what_may_or_may_not_be_data_is_left_out_and_its_line_is_named() {
    for (capture, line) in [
        (format!("37 {ACK}\n12 {ACK}\n25 {ACK}\n"), "line 1"),
        (format!("{ACK} 37\n{ACK} 12\n{ACK} 25\n"), "line 1"),
        (format!("{ACK}\n{ACK}\nkey: 0A 1B 2C 3D\n{ACK}\n"), "line 3"),
        (format!("{ACK}\nFF 02 04\n10 devices found\n06 56 02 03\n{ACK}\n"), "line 3"),
        (format!("{ACK}\n{ACK} 12 retries\n{ACK}\n"), "line 2"),
        (format!("TX {ACK}\nwrote 14\nTX {ACK}\nTX {ACK}\n"), "line 2"),
        (format!("{ACK}\n{ACK}, 55\n{ACK}\n"), "line 2"),
        (format!("{ACK}\nstatus: 00\n{ACK}\n{ACK}\n"), "line 2"),
        (format!("{ACK}\n12:00:01\n{ACK}\n{ACK}\n"), "line 2"),
    ] {
        let read = decode(&capture).await.exits(0);
        assert_eq!(read.fields("offset command"), ["0 ACK", "7 ACK", "14 ACK"], "{capture}");
        assert!(read.err.contains(line) && read.err.contains("cannot tell"), "{capture}{read:?}");
    }
}

#[tokio::test]
async fn noise_is_not_taken_for_a_column() {
    for (capture, expected) in [
        (format!("00 {ACK}\n{ACK}\n00 {ACK}\n"), "noise,-,-,noise,-"),
        (format!("{ACK} 00\n{ACK}\n{ACK} 00\n"), "-,noise,-,-,noise"),
        (format!("TX: {ACK}\nRX: 00\n"), "-,noise"),
        (format!("FF {ACK}\n").repeat(3), "-,-,-"),
        ("FF 02 04 06\n00 56 02 03\n".to_owned(), "cut or damaged frame"),
        ("12:00:01 RX: F8 80 00\n".to_owned(), "noise"),
    ] {
        let read = decode(&capture).await.exits(0);
        assert_eq!((read.fields("error").join(",").as_str(), &*read.err), (expected, ""));
    }
}

#[tokio::test]
async fn data_that_begins_after_thousands_of_other_lines_is_found() {
    let chatter = (0..4000).map(|number| format!("{number} poller waiting for {number} jobs\n"));
    let capture = chatter.collect::<String>() + "4000 port 04 FF 02 04 06\n4001 port 03 56 02 03\n";
    assert_eq!(decode(capture).await.exits(0).fields("offset command"), ["0 ACK"]);
}

#[tokio::test]
async fn a_stray_control_character_or_spreadsheet_error_hides_no_frame() {
    for first in [format!("1,TX,{ACK}\0"), format!("1,TX,{ACK}\x07"), format!("#REF!,TX,{ACK}")] {
        let read = decode(format!("{first}\n2,RX,{ACK}\n")).await.exits(0);
        assert_eq!(read.fields("offset command"), ["0 ACK", "7 ACK"], "{first}");
    }
}

#[tokio::test]
async fn a_log_without_its_data_column_is_refused() {
    decode("10,TX,14\n11,RX,12\n").await.fails(2, &["line 1", "cannot tell"]);
}
