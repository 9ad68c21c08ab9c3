//! Reading and changing the card itself.

use super::submit::Submitter;
use super::{Call, Client};
use crate::dispatcher::Error;
use crate::protocol::param::{Config, Entry, Key, Parameter, Writable};
use crate::protocol::{BaudRate, Command, Firmware, Frame, TestMode};

/// What [`Client::apply`] did with each entry of a configuration.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Applied {
    /// The card held another value, and now holds this one.
    pub written: Vec<Entry>,
    /// The card held this value already.
    pub unchanged: Vec<Entry>,
    /// The card lacks this parameter, so it was **not** applied.
    pub unsupported: Vec<Entry>,
}

impl Client {
    /// Reads a [parameter or radio setting](crate::param).
    ///
    /// # Errors and cancel safety
    ///
    /// [`Refused`](crate::ErrorKind::Refused) or [`Unsupported`](crate::ErrorKind::Unsupported) if
    /// this card lacks it. Otherwise as for every [`Call`].
    pub fn read<P: Parameter>(&self, parameter: P) -> Call<P::Value> {
        self.call(move |call| async move {
            let value = call.read(P::KEY).await?.get(parameter);
            value.ok_or_else(|| Error::malformed(Command::REQ_READ_RADIO_PARAM))
        })
    }

    /// Writes a [parameter or radio setting](crate::param). The client's deadlines follow it.
    ///
    /// Join a polling or a multicast group by writing [`PollingGroup`](crate::param::PollingGroup)
    /// or [`MulticastGroup`](crate::param::MulticastGroup). The client does not repeat your writes
    /// after a reconnection, since another card may be there.
    ///
    /// # Errors and cancel safety
    ///
    /// [`InvalidArgument`](crate::ErrorKind::InvalidArgument) if the card cannot hold exactly this
    /// value. Otherwise as for [`read`](Self::read).
    pub fn write<P: Writable>(&self, parameter: P, value: P::Value) -> Call<()> {
        let entry = Entry::new(parameter, value);
        self.call(|call| async move { call.write(&entry?).await })
    }

    /// Reads a parameter that is chosen at run time.
    ///
    /// # Errors and cancel safety
    ///
    /// As for [`read`](Self::read).
    pub fn read_entry(&self, key: Key) -> Call<Entry> {
        self.call(move |call| async move { call.read(key).await })
    }

    /// Writes a parameter that is chosen at run time.
    ///
    /// # Errors and cancel safety
    ///
    /// As for [`write`](Self::write).
    pub fn write_entry(&self, entry: Entry) -> Call<()> {
        self.call(|call| async move { call.write(&entry).await })
    }

    /// Reads the card's whole configuration, without the parameters that it lacks.
    ///
    /// # Errors and cancel safety
    ///
    /// As for every [`Call`].
    pub fn snapshot(&self) -> Call<Config> {
        self.call(|call| async move {
            let mut config = Config::new();
            for key in Key::all().filter(|key| key.is_stored()) {
                if let Some(entry) = call.read_if_present(key).await? {
                    config.insert(entry)?;
                }
            }
            Ok(config)
        })
    }

    /// Gives the card this configuration, and writes only what differs.
    ///
    /// A configuration that was read from a card which start-up had not configured, as the output
    /// of `wavecard config dump` may be, turns [`ExchangeStatus`](crate::param::ExchangeStatus) and
    /// [`RelayRouteStatus`](crate::param::RelayRouteStatus) off until the next start-up.
    ///
    /// # Errors and cancel safety
    ///
    /// As for every [`Call`]. Failing or being dropped leaves the earlier entries written, and
    /// applying again completes the work.
    pub fn apply(&self, config: &Config) -> Call<Applied> {
        let entries: Vec<Entry> = config.iter().cloned().collect();
        self.call(|call| async move {
            let mut applied = Applied::default();
            for entry in entries {
                let list = match call.read_if_present(entry.key()).await? {
                    Some(present) if present == entry => &mut applied.unchanged,
                    Some(_) => call.write(&entry).await.map(|()| &mut applied.written)?,
                    None => &mut applied.unsupported,
                };
                list.push(entry);
            }
            Ok(applied)
        })
    }

    /// Asks the card for its firmware version. [`card`](Self::card) has it without asking.
    ///
    /// # Errors and cancel safety
    ///
    /// As for every [`Call`].
    pub fn firmware(&self) -> Call<Firmware> {
        self.call(|call| async move {
            let command = Command::REQ_FIRMWARE_VERSION;
            let frames = call.exchange(Frame::empty(command)).await?;
            let firmware =
                frames.first().and_then(|response| Firmware::from_bytes(response.data()));
            firmware.ok_or_else(|| Error::malformed(command))
        })
    }

    /// Changes the serial rate of the card and of the port, and checks that they still understand
    /// each other. A reconnection tries the new rate first, then the old.
    ///
    /// # Errors and cancel safety
    ///
    /// [`InvalidArgument`](crate::ErrorKind::InvalidArgument) on any transport but a serial port,
    /// since no other transport can change its own rate. Otherwise as for every [`Call`]; a change
    /// that has begun is finished even if the call is dropped.
    pub fn change_baud(&self, baud: BaudRate) -> Call<()> {
        let request = Frame::joining(Command::REQ_CHANGE_UART_BDRATE, &[&[baud.code()]]);
        self.call(|call| async move { call.raw(request).await.map(drop) })
    }

    /// Puts the radio into a test mode. After [`TestMode::Standby`] the link goes down, and stays
    /// down until the card is reset.
    ///
    /// # Errors and cancel safety
    ///
    /// As for every [`Call`].
    pub fn test_mode(&self, mode: TestMode) -> Call<()> {
        let request = Frame::joining(Command::MODE_TEST, &[&[mode as u8]]);
        self.call(|call| async move { call.exchange(request).await.map(drop) })
    }
}

impl Submitter {
    async fn read(&self, key: Key) -> Result<Entry, Error> {
        let request = key.read_request();
        let command = request.command();
        let frames = self.exchange(request).await?;
        let entry = frames.first().and_then(|response| key.value_in(response.data()));
        entry.ok_or_else(|| Error::malformed(command))
    }

    async fn read_if_present(&self, key: Key) -> Result<Option<Entry>, Error> {
        match self.read(key).await {
            Err(error) if error.is_refusal() => Ok(None),
            other => other.map(Some),
        }
    }

    async fn write(&self, entry: &Entry) -> Result<(), Error> {
        self.exchange(entry.write_request()?).await.map(drop)
    }
}
