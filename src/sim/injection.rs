//! The methods of [`Card`] that inject faults.

use std::time::Duration;

use bytes::Bytes;

use super::timing::bounded;
use super::{Card, Delivery, Fault, LineNoise};
use crate::Frame;

/// Fault injection. Each method takes effect at once and may be called while a host is connected.
/// Their durations are not divided by the network's speed.
impl Card {
    /// Adds a fault, which takes effect when a matching frame comes.
    pub fn inject(&self, fault: Fault) {
        self.change(|station, _| station.faults.0.push(fault));
    }

    /// Removes the injected faults that are still active.
    pub fn clear_faults(&self) {
        self.change(|station, _| station.faults.0.clear());
    }

    /// Sets the random damage to frames, both ways. [`LineNoise::new`] is a clean line.
    pub fn noise(&self, noise: LineNoise) {
        self.change(|station, _| station.line.noise = noise);
    }

    /// Chooses how the card's bytes are grouped when they reach the host.
    pub fn delivery(&self, delivery: Delivery) {
        self.change(|station, _| station.line.to_host.delivery = delivery);
    }

    /// Puts raw bytes on the line to the host, at the baud rate. The card expects no ACK.
    pub fn send_bytes(&self, bytes: impl AsRef<[u8]>) {
        let bytes = Bytes::copy_from_slice(bytes.as_ref());
        self.change(|station, now| station.send_bytes(now, bytes));
    }

    /// Sends any frame the way the card sends its own: it is queued, and resent until it is
    /// acknowledged. ACK, NAK and ERROR are sent immediately, and only once.
    pub fn send_frame(&self, frame: Frame) {
        self.change(|station, now| station.send(now, frame));
    }

    /// While on, nothing crosses the line either way, but the connection stays open.
    pub fn mute(&self, on: bool) {
        self.change(|station, _| station.line.muted = on);
    }

    /// Makes the card deaf to requests for a while, as if an earlier host had begun an exchange.
    pub fn deaf_for(&self, duration: Duration) {
        self.change(|station, now| station.deaf_until = Some(now + bounded(duration)));
    }

    /// While on, the line accepts no bytes: the host's writes stay pending. Over TCP or a pty that
    /// shows only once the system's buffers are full.
    pub fn block_writes(&self, on: bool) {
        self.change(|station, _| station.block_writes(on));
    }

    /// While on, each `FF` byte to the host is doubled, as a TCP bridge in telnet mode would do.
    pub fn telnet(&self, on: bool) {
        self.change(|station, _| station.line.telnet = on);
    }

    /// Sends these bytes at the start of each new connection, as some TCP bridges do.
    pub fn banner(&self, bytes: impl AsRef<[u8]>) {
        let banner = Bytes::copy_from_slice(bytes.as_ref());
        self.change(|station, _| station.line.banner = banner);
    }

    /// Resets the card while the connection stays open.
    ///
    /// The card drops its exchange, its unsent frames, its relay route and any test mode, restores
    /// TX power and autocorrection, and is deaf for half a second.
    pub fn reset(&self) {
        self.change(|station, now| station.reset(now));
    }

    /// Unplugs the serial cable. The host reads end of file, and cannot connect until
    /// [`Card::plug`].
    ///
    /// The card stays powered; call [`Card::reset`] as well to simulate a power cut. A pty stays
    /// open, but carries no bytes.
    pub fn unplug(&self) {
        self.change(|station, _| station.unplug());
    }

    /// Plugs the serial cable back in.
    pub fn plug(&self) {
        self.change(|station, _| station.line.unplugged = false);
    }
}
