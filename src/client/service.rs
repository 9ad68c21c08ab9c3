//! Questions that a remote radio answers without involving its host.

use super::{Call, Client};
use crate::dispatcher::Error;
use crate::protocol::indication::Indication;
use crate::protocol::request::{GET_FW_VERSION, GET_TYPE};
use crate::protocol::{Command, Firmware, Identity, Rssi, Target};

impl Client {
    /// Asks a module what it is (the service request GET_TYPE).
    ///
    /// # Errors and cancel safety
    ///
    /// [`Silent`](crate::ErrorKind::Silent) if the module or a repeater does not answer. Otherwise
    /// as for every [`Call`].
    pub fn identify(&self, module: impl Into<Target>) -> Call<Identity> {
        self.service(module.into(), GET_TYPE, Identity::from_bytes)
    }

    /// Asks a module for its firmware version (the service request GET_FW_VERSION).
    ///
    /// # Errors and cancel safety
    ///
    /// As for [`identify`](Self::identify).
    pub fn remote_firmware(&self, module: impl Into<Target>) -> Call<Firmware> {
        self.service(module.into(), GET_FW_VERSION, Firmware::from_bytes)
    }

    /// The level at which this card hears a module. The manual does not say that this request can
    /// be relayed, so through repeaters it may fail, and at best covers one hop.
    ///
    /// # Errors and cancel safety
    ///
    /// As for [`identify`](Self::identify). The manual does not say how a silent module is
    /// reported here, so a level of 0 may mean one too.
    pub fn local_rssi(&self, module: impl Into<Target>) -> Call<Rssi> {
        self.rssi(Command::REQ_READ_LOCAL_RSSI, module.into())
    }

    /// The level at which a module hears this card. Through repeaters it covers one hop only.
    ///
    /// # Errors and cancel safety
    ///
    /// As for [`local_rssi`](Self::local_rssi).
    pub fn remote_rssi(&self, module: impl Into<Target>) -> Call<Rssi> {
        self.rssi(Command::REQ_READ_REMOTE_RSSI, module.into())
    }

    fn service<T: 'static>(&self, to: Target, kind: u8, parse: fn(&[u8]) -> Option<T>) -> Call<T> {
        self.call(move |call| async move {
            let frames = call.send(Command::REQ_SEND_SERVICE, to, &[kind]).await.into_frames()?;
            let answer = match frames.last().and_then(Indication::parse) {
                Some(Indication::Service { results, .. }) => parse(&results),
                _ => None,
            };
            answer.ok_or_else(|| Error::malformed(Command::REQ_SEND_SERVICE))
        })
    }

    fn rssi(&self, command: Command, to: Target) -> Call<Rssi> {
        self.call(move |call| async move {
            let frames = call.send(command, to, &[]).await.into_frames()?;
            let level = frames.last().and_then(|response| response.data().first().copied());
            level.map(Rssi::new).ok_or_else(|| Error::malformed(command))
        })
    }
}
