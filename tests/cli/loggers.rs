//! `decode` on the layouts of other programs, which put text and numbers beside the data.

use wavecard::codec::{BytesMut, Codec, Encoder};
use wavecard::{Command, Frame};

use crate::bench::*;
use crate::captures::decode;

/// One write or read, as a logger sees it.
pub(crate) struct Chunk<'a> {
    pub(crate) number: usize,
    pub(crate) is_sent: bool,
    pub(crate) bytes: &'a [u8],
}

impl Chunk<'_> {
    pub(crate) fn each(&self, spell: fn(u8) -> String, separator: &str) -> String {
        self.bytes.iter().copied().map(spell).collect::<Vec<_>>().join(separator)
    }

    pub(crate) fn hex(&self) -> String {
        self.each(|byte| format!("{byte:02X}"), " ")
    }

    pub(crate) fn text(&self) -> String {
        self.each(|byte| if (32..127).contains(&byte) { byte.into() } else { '.' }.into(), "")
    }

    pub(crate) fn way<'a>(&self, sent: &'a str, received: &'a str) -> &'a str {
        if self.is_sent { sent } else { received }
    }
}

pub(crate) fn frame(code: u8, data: &[u8]) -> Vec<u8> {
    let mut wire = BytesMut::new();
    let frame = Frame::new(Command::new(code), data).unwrap();
    Codec::new().encode(frame, &mut wire).unwrap();
    wire.to_vec()
}

/// An exchange whose answer looks like hex, and like a comment, in a text column.
fn exchange() -> Vec<Vec<u8>> {
    let ack = frame(0x06, b"");
    let request = frame(0x20, b"\x05\x16\x06\x30\x4A\x44\x01");
    let answer = frame(0x30, b"\x05\x16\x06\x30\x4A\x44\x81\0\0\0\x10\x20AB 12 CDEF0123BEEF #4 'x");
    vec![request, ack.clone(), frame(0x21, &[0]), ack.clone(), answer, ack]
}

/// The exchange with noise, a wrong CRC and a cut frame.
fn damaged_exchange() -> Vec<Vec<u8>> {
    let mut writes = exchange();
    let mut wrong = writes[4].clone();
    wrong[9] ^= 0x40;
    writes.splice(2..2, [vec![0x00, 0xF8, 0x80], wrong, vec![0x00], frame(0x06, b"")]);
    writes.push(writes[0][..5].to_vec());
    writes
}

pub(crate) fn log(writes: &[Vec<u8>], width: usize, line: impl Fn(&Chunk) -> String) -> String {
    let chunks = writes
        .iter()
        .enumerate()
        .flat_map(|(turn, write)| write.chunks(width).map(move |bytes| (turn % 3 == 0, bytes)));
    let line = |(number, (is_sent, bytes))| line(&Chunk { number, is_sent, bytes }) + "\n";
    (7..).zip(chunks).map(line).collect()
}

type Layout = (&'static str, &'static [usize], fn(&Chunk) -> String);
const ANY: &[usize] = &[300, 16, 8, 3];

#[rustfmt::skip]
const LAYOUTS: &[Layout] = &[
    ("Portmon", ANY, |c| format!(
        "{0}\t0.0000{0}\tmeter.exe\tIRP_MJ_{1}\tVCP0\tSUCCESS\tLength {2}: {3} \t\n\
         {0}\t0.0001\tmeter.exe\tIOCTL_SERIAL_PURGE\tVCP0\tSUCCESS\t\n\
         {0}\t0.0001\tmeter.exe\tIOCTL_SERIAL_SET_TIMEOUTS\tVCP0\tSUCCESS\tRI:10 RM:0 RC:50 Size: 4096",
        c.number, c.way("WRITE", "READ"), c.bytes.len(), c.hex())),
    ("pyserial spy", &[16, 8], |c| format!(
        "{0:06}.250 Q-RX {1}\n{0:06}.251 {2}   0000  {3:48}  {4}",
        c.number, c.bytes.len(), c.way("TX", "RX"), c.hex(), c.text())),
    ("RealTerm", ANY, |c| format!("\"1/5/2026 9:12:{:02} AM\",{}", c.number % 60, c.hex().replace(' ', ""))),
    ("Docklight", ANY, |c| format!("05.01.2026 09:12:01.{:03} [{}] - {} \n", c.number, c.way("TX", "RX"), c.hex())),
    ("HTerm", ANY, |c| format!("09:12:01.{:03}:\n{}", c.number, c.hex().replace(' ', ";"))),
    ("interceptty", &[1], |c| match c.bytes[0] {
        33..127 => format!("{}0x{} ({})", c.way("< ", "> \t"), c.hex(), c.text()),
        _ => format!("{}0x{}", c.way("< ", "> \t"), c.hex()),
    }),
    ("jpnevulator", &[16, 4], |c| format!("2026-01-05 09:12:01.{:06}: ttyS0\n{:47}\t{}", c.number, c.hex(), c.text())),
    ("Saleae", &[1], |c| format!("{},0x{},,", (c.number - 7) as f64 / 8.0, c.hex())),
    ("Saleae Logic 2", &[1], |c| format!("\"Async Serial\",\"data\",0.{:04},9.9e-04,0x{},OK", c.number, c.hex())),
    ("PulseView", &[1], |c| format!("{0}0-{0}8 UART: {1} bits: 1\n{0}0-{0}9 UART: {1} data: {2}", c.number, c.way("TX", "RX"), c.hex())),
    ("a row for each byte", &[1], |c| format!("{},{},{},{}", c.number, c.bytes[0], c.hex(), c.number % 2)),
    ("Python logging", ANY, |c| format!(
        "2026-01-05 09:12:01,{0:03} DEBUG port {1}: {2}\n2026-01-05 09:12:01,{0:03} INFO port retries: 10",
        c.number, c.way("send", "recv"), c.each(|byte| format!("{byte:#x}"), " "))),
    ("Python bytes", ANY, |c| format!("DEBUG:root:{} b'{}'", c.way("wrote", "got"), c.bytes.escape_ascii())),
    ("unpadded", ANY, |c| format!("{} {}", c.way("TX", "RX"), c.each(|byte| format!("{byte:x}"), " "))),
    ("syslog", ANY, |c| format!(
        "Dec {0:2} 09:12:01 face meterd[42]: {1}\nDec {0:2} 09:12:01 face cron[17]: session 12 closed",
        c.number % 28, c.hex().to_lowercase())),
    ("JSON lines", ANY, |c| format!(
        r#"{{"seq":{},"dir":"{}","data":"{}","len":{}}}"#,
        c.number, c.way("out", "in"), c.hex().replace(' ', ""), c.bytes.len())),
    ("strace", ANY, |c| format!(
        "4242  09:12:01 {0}(3, \"{1}\", 256) = {2}",
        c.way("write", "read"), c.each(|byte| format!("\\x{byte:02x}"), ""), c.bytes.len())),
    (".NET", ANY, |c| format!("09:12:01 COM3 {}", c.hex().replace(' ', "-"))),
    ("a count and a length first", ANY, |c| format!("{:02} {:02} {}", c.number, c.bytes.len(), c.hex())),
    ("a count like an offset", ANY, |c| format!("{:04} {}", c.number - 7, c.hex())),
    ("a length last", ANY, |c| format!("{} {:02X}", c.hex(), c.bytes.len())),
    ("text after one space", ANY, |c| format!("{} {}", c.hex(), c.text())),
    ("remarks", ANY, |c| format!("{} {}", c.hex(), ["", "ok", "(12 retries)", "bad idea", "took 20 ms"][c.number % 5])),
    ("a length above", ANY, |c| format!("{} {} bytes\n  {}", c.way("write", "read"), c.bytes.len(), c.hex())),
    ("hanging lines", &[300], |c| {
        let lines: Vec<_> = c.bytes.chunks(8).map(|bytes| Chunk { bytes, ..*c }.hex()).collect();
        format!("{:<5} {}", c.number, lines.join("\n      "))
    }),
];

async fn assert_every_layout_reads(writes: &[Vec<u8>]) {
    let expected = decode(writes.concat()).await.exits(0).out;
    let mut misread = Vec::new();
    for &(name, widths, line) in LAYOUTS {
        for &width in widths {
            let read = decode(log(writes, width, line)).await;
            if read.out != expected || !read.err.is_empty() {
                misread.push(format!("{name}, {width} bytes a line: {}", read.err.trim()));
            }
        }
    }
    assert!(misread.is_empty(), "{}", misread.join("\n"));
}

#[tokio::test]
async fn each_loggers_layout_gives_its_frames_and_nothing_else() {
    assert_every_layout_reads(&exchange()).await;
}

#[tokio::test]
async fn each_loggers_layout_shows_real_damage_as_the_raw_bytes_do() {
    assert_every_layout_reads(&damaged_exchange()).await;
}

/// A layout with a seeded choice of columns, separators and notation.
fn generated(random: &mut fastrand::Rng, writes: &[Vec<u8>]) -> String {
    let before: [fn(&Chunk) -> String; 9] = [
        |c| c.number.to_string(),
        |c| format!("[{:02}]", c.number),
        |c| format!("{:02}", c.bytes.len()),
        |c| format!("len={}", c.bytes.len()),
        |c| format!("12:00:{:02}", c.number % 60),
        |c| format!("{}.250", c.number),
        |c| c.way("TX", "RX").into(),
        |c| c.way("-->", "<--").into(),
        |c| c.way("poller[311]:", "reader[12]:").into(),
    ];
    let data: [fn(&Chunk) -> String; 5] = [
        |c| c.hex(),
        |c| c.hex().to_lowercase(),
        |c| c.hex().replace(' ', ""),
        |c| c.each(|byte| format!("{byte:#x}"), " "),
        |c| c.each(|byte| format!("{byte:#04x}"), ", "),
    ];
    let after: [fn(&Chunk) -> String; 5] = [
        |c| c.text(),
        |c| format!("|{}|", c.text()),
        |c| c.bytes.len().to_string(),
        |c| format!("({} bytes)", c.bytes.len()),
        |_| "SUCCESS".into(),
    ];
    let mut columns = random.choose_multiple(before, 3);
    random.shuffle(&mut columns);
    columns.truncate(random.usize(..4));
    columns.extend(random.choice(data));
    columns.extend(random.choice(after).filter(|_| random.bool()));
    let separator = random.choice([" ", "  ", "\t", ";", " | "]).unwrap();
    let between = random.choice(["", "", "\nport idle", "\n12:00:00 baud rate 9600"]).unwrap();
    log(writes, random.choice([300, 16, 8, 5]).unwrap(), |chunk| {
        columns.iter().map(|column| column(chunk)).collect::<Vec<_>>().join(separator) + between
    })
}

#[tokio::test]
async fn any_mix_of_columns_reads_as_the_raw_bytes_do() {
    let mut misread = Vec::new();
    for (writes, seeds) in [(exchange(), 0..60), (damaged_exchange(), 10_300..10_360)] {
        let expected = decode(writes.concat()).await.exits(0).out;
        for seed in seeds {
            let capture = generated(&mut fastrand::Rng::with_seed(seed), &writes);
            let read: Finished = decode(&capture).await;
            if read.out != expected {
                let start: Vec<_> = capture.lines().take(3).collect();
                misread.push(format!("seed {seed}: {start:?} {}", read.err.trim()));
            }
        }
    }
    assert!(misread.is_empty(), "{}", misread.join("\n"));
}
