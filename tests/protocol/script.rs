//! A card that follows a script, with framing of its own so that it checks the codec too.

use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};
use wavecard::{Address, Client, hex};

pub(crate) const A: Address = Address::new([0xAA; 6]);
pub(crate) const B: Address = Address::new([0xBB; 6]);
pub(crate) const C: Address = Address::new([0xCC; 6]);

/// Hex, in which `@A`, `@B` and `@C` stand for the three addresses.
pub(crate) fn bytes(text: &str) -> Vec<u8> {
    let text = text.replace("@A", &"AA".repeat(6)).replace("@B", &"BB".repeat(6));
    hex::parse(&text.replace("@C", &"CC".repeat(6))).unwrap()
}

/// CMD and DATA with the framing around them.
pub(crate) fn framed(body: &[u8]) -> Vec<u8> {
    let covered = [&[body.len() as u8 + 3], body].concat();
    let shift = |crc: u16, _| if crc & 1 == 1 { crc >> 1 ^ 0x8408 } else { crc >> 1 };
    let crc = covered.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ u16::from(byte), shift));
    [&[0xFF, 0x02], &covered[..], &crc.to_le_bytes(), &[0x03]].concat()
}

/// Frames from the host, each with the frames that the card sends after its ACK.
pub(crate) type Steps<'a> = &'a [(&'a str, &'a [&'a str])];

/// What start-up asks of a card that needs no write.
pub(crate) const START_UP: Steps = &[
    ("A0", &["A1 56 00A3 0201"]),
    ("50 05", &["51 00 011804C00134"]),
    ("50 07", &["51 00 00"]),
    ("50 0E", &["51 00 03"]),
    ("50 02", &["51 00 4C04"]),
    ("50 01", &["51 00 00"]),
    ("50 0A", &["51 00 0A"]),
    ("50 06", &["51 00 01"]),
    ("50 0C", &["51 00 14"]),
    ("50 04", &["51 00 01"]),
    ("50 17", &["51 00 3C"]),
    ("50 09", &["51 00 00"]),
];

pub(crate) struct Script(DuplexStream);

impl Script {
    pub(crate) async fn start() -> (Client, Self) {
        Self::start_with(START_UP).await
    }

    pub(crate) async fn start_with(steps: Steps<'_>) -> (Client, Self) {
        let (host, card) = tokio::io::duplex(4096);
        let mut script = Self(card);
        let client = script.during(Client::builder().idle_probe(None).attach(host), steps).await;
        (client.unwrap(), script)
    }

    /// Plays `steps` while `call` runs, and checks that the host sends nothing else.
    pub(crate) async fn during<T>(&mut self, call: impl Future<Output = T>, steps: Steps<'_>) -> T {
        let play = async {
            for (request, answers) in steps {
                self.expect(request).await;
                self.write("06").await;
                for answer in *answers {
                    self.say(answer).await;
                }
            }
        };
        let (outcome, ()) = tokio::join!(call, play);
        let more = tokio::time::timeout(Duration::from_secs(5), self.0.read_u8()).await;
        assert!(more.is_err(), "the host sent more than the script expects");
        outcome
    }

    /// Sends a data frame and awaits its ACK.
    pub(crate) async fn say(&mut self, body: &str) {
        self.write(body).await;
        self.expect("06").await;
    }

    pub(crate) async fn write(&mut self, body: &str) {
        self.write_bytes(&framed(&bytes(body))).await;
    }

    pub(crate) async fn write_bytes(&mut self, bytes: &[u8]) {
        self.0.write_all(bytes).await.unwrap();
    }

    pub(crate) async fn expect(&mut self, body: &str) {
        let read = async {
            let mut frame = vec![0; 3];
            self.0.read_exact(&mut frame).await.unwrap();
            frame.resize(usize::from(frame[2]) + 3, 0);
            self.0.read_exact(&mut frame[3..]).await.unwrap();
            frame
        };
        let frame = tokio::time::timeout(Duration::from_secs(600), read).await.expect(body);
        let expected = framed(&bytes(body));
        assert_eq!(hex::display(&frame).to_string(), hex::display(&expected).to_string(), "{body}");
    }
}

#[test]
fn the_scripts_framing_gives_the_manuals_crc() {
    let frame = framed(&bytes("20 43 06 01 00 00 02 01"));
    assert_eq!(frame[frame.len() - 3..], [0xD2, 0x41, 0x03]);
}
