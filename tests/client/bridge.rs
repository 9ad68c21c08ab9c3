//! An in-memory serial bridge that can echo, delay and drop bytes, as real ones do.

use std::future::ready;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, DuplexStream};
use tokio::sync::broadcast::{self, Receiver, Sender};
use tokio::time::{Instant, sleep_until};
use wavecard::sim::Card;
use wavecard::{Builder, Client, Error};

/// Bytes, and when they arrive.
type Chunk = (Instant, Vec<u8>);

#[derive(Clone, Default)]
pub(crate) struct BridgeOptions {
    /// Each client gets its own bytes back.
    pub(crate) echo: bool,
    /// The delay each way.
    pub(crate) latency: Duration,
    /// XON and XOFF are swallowed, both ways.
    pub(crate) flow_control: bool,
    /// What each new client gets first.
    pub(crate) greeting: Vec<u8>,
}

/// Passes each client's bytes to the card, and the card's bytes to every client.
#[derive(Clone)]
pub(crate) struct Bridge {
    options: BridgeOptions,
    to_card: Sender<Chunk>,
    to_clients: Sender<Chunk>,
}

impl Bridge {
    pub(crate) fn new(card: Option<&Card>, options: BridgeOptions) -> Self {
        let bridge = Self { options, to_card: Sender::new(4096), to_clients: Sender::new(4096) };
        if let Some(card) = card {
            let (reader, writer) = tokio::io::split(card.connect().unwrap());
            tokio::spawn(bridge.options.clone().pass_on(reader, vec![bridge.to_clients.clone()]));
            tokio::spawn(deliver(bridge.to_card.subscribe(), writer));
        }
        bridge
    }

    pub(crate) async fn open(&self, builder: Builder) -> Result<Client, Error> {
        let bridge = self.clone();
        builder.connect_with(move || ready(Ok(bridge.connect()))).await
    }

    fn connect(&self) -> DuplexStream {
        let (theirs, ours) = tokio::io::duplex(1 << 16);
        let (reader, writer) = tokio::io::split(ours);
        let (to_client, for_client) = broadcast::channel(4096);
        to_client.send((Instant::now(), self.options.greeting.clone())).unwrap();
        let echo = self.options.echo.then(|| to_client.clone());
        let onward = echo.into_iter().chain([self.to_card.clone()]).collect();
        let mut from_card = self.to_clients.subscribe();
        tokio::spawn(self.options.clone().pass_on(reader, onward));
        tokio::spawn(deliver(for_client, writer));
        tokio::spawn(async move {
            while from_card.recv().await.is_ok_and(|chunk| to_client.send(chunk).is_ok()) {}
        });
        theirs
    }
}

impl BridgeOptions {
    async fn pass_on(self, mut reader: impl AsyncRead + Unpin, onward: Vec<Sender<Chunk>>) {
        let mut bytes = Vec::new();
        while let Ok(1..) = reader.read_buf(&mut bytes).await {
            bytes.retain(|byte| !(self.flow_control && [0x11, 0x13].contains(byte)));
            let chunk = (Instant::now() + self.latency, std::mem::take(&mut bytes));
            onward.iter().for_each(|next| drop(next.send(chunk.clone())));
        }
    }
}

async fn deliver(mut chunks: Receiver<Chunk>, mut writer: impl AsyncWrite + Unpin) {
    while let Ok((due, bytes)) = chunks.recv().await {
        sleep_until(due).await;
        if writer.write_all(&bytes).await.is_err() {
            return;
        }
    }
}
