//! A minimal host, and the site that the tests share. Frames are written as hex: CMD, then DATA.

use std::time::Duration;

use futures::{SinkExt, StreamExt};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::time::{Instant, sleep, timeout};
use tokio_util::codec::Framed;
use wavecard::codec::{Codec, Decoded};
use wavecard::sim::{Behaviour, BreachKind, Card, Connection, EventKind, Loss, Module, Network};
use wavecard::{Address, Frame, Route, hex};

pub(crate) const CARD: Address = address(0xC0);
/// The meter that [`site`] adds, which replies `81` to every request.
pub(crate) const METER: Address = address(0xAA);

pub(crate) const fn address(byte: u8) -> Address {
    Address::new([byte; 6])
}

pub(crate) const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

pub(crate) fn route(repeaters: &[u8]) -> Route {
    Route::new(repeaters.iter().copied().map(address)).unwrap()
}

/// `@AA` stands for the address `AAAAAAAAAAAA`.
pub(crate) fn frame(text: &str) -> Frame {
    let spell = |word: &str| word.strip_prefix('@').map_or(word.to_owned(), |byte| byte.repeat(6));
    let bytes = hex::parse(&text.split(' ').map(spell).collect::<String>()).unwrap();
    Frame::new(bytes[0], &bytes[1..]).unwrap()
}

/// A card with error, status and route frames on, and one meter.
pub(crate) fn site(behaviour: impl Into<Behaviour>) -> (Network, Card, Host) {
    let network = Network::new();
    network.add(Module::new(METER).replying([0x81]));
    let (card, host) = join(&network, CARD, behaviour);
    (network, card, host)
}

/// Adds a card to `network`, set up as in [`site`], and connects a host to it.
pub(crate) fn join(
    network: &Network,
    at: Address,
    behaviour: impl Into<Behaviour>,
) -> (Card, Host) {
    let card = network.card(at).behaviour(behaviour).parameter(0x0E, [3]).parameter(6, [1]).start();
    let host = Host::new(card.connect().unwrap());
    (card, host)
}

pub(crate) fn breaches(card: &Card) -> Vec<BreachKind> {
    card.breaches().iter().map(|breach| breach.kind()).collect()
}

pub(crate) fn losses(card: &Card) -> Vec<Loss> {
    let cause = |kind: &EventKind| match kind {
        EventKind::Lost { cause, .. } => Some(*cause),
        _ => None,
    };
    card.history().iter().filter_map(|event| cause(event.kind())).collect()
}

#[track_caller]
pub(crate) fn assert_took(since: Instant, millis: u64) {
    let took = since.elapsed();
    assert!(took.abs_diff(ms(millis)) <= ms(80), "took {took:?}, not about {millis} ms");
}

pub(crate) struct Host<T = Connection>(pub(crate) Framed<T, Codec>);

impl<T: AsyncRead + AsyncWrite + Unpin> Host<T> {
    pub(crate) fn new(port: T) -> Self {
        Self(Framed::new(port, Codec::new()))
    }

    pub(crate) async fn write(&mut self, bytes: &str) {
        self.0.get_mut().write_all(&hex::parse(bytes).unwrap()).await.unwrap();
    }

    pub(crate) async fn send(&mut self, text: &str) {
        self.0.send(frame(text)).await.unwrap();
    }

    pub(crate) async fn next(&mut self) -> Decoded {
        timeout(ms(120_000), self.0.next()).await.expect("nothing came").unwrap().unwrap()
    }

    /// Reads this frame and leaves it unacknowledged.
    pub(crate) async fn reads_without_ack(&mut self, text: &str) {
        assert_eq!(self.next().await, Decoded::Frame(frame(text)));
    }

    pub(crate) async fn ack(&mut self) {
        sleep(ms(1)).await;
        self.send("06").await;
    }

    /// Reads these frames, and acknowledges those that need it.
    pub(crate) async fn reads_and_acks(&mut self, frames: &[&str]) {
        for text in frames {
            self.reads_without_ack(text).await;
            if !frame(text).command().is_control() {
                self.ack().await;
            }
        }
    }

    /// Sends a request, and gets its ACK and then `frames`.
    pub(crate) async fn asks(&mut self, request: &str, frames: &[&str]) {
        self.send(request).await;
        self.reads_without_ack("06").await;
        self.reads_and_acks(frames).await;
    }

    /// Writes a parameter, given as its number and value, and expects success.
    pub(crate) async fn sets(&mut self, parameter: &str) {
        self.asks(&format!("40 {parameter}"), &["41 00"]).await;
    }

    /// Reads the firmware version, to check that the card is listening.
    pub(crate) async fn probes(&mut self) {
        self.asks("A0", &["A1 56 00A3 0201"]).await;
    }

    pub(crate) async fn hears_nothing_for(&mut self, millis: u64) {
        let item = timeout(ms(millis), self.0.next()).await;
        assert!(item.is_err(), "got {item:?}");
    }
}
