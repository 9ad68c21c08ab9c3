//! Commands and parameters by number, for those that the manual omits.

use bytes::Bytes;

use super::submit::Submitter;
use super::{Call, Client};
use crate::dispatcher::Error;
use crate::protocol::param::Key;
use crate::protocol::{BaudRate, Command, Frame, Route};
use crate::transport::Medium;

impl Client {
    /// Sends any request through the queue, and returns the frames that answer it, RES first.
    ///
    /// A command that the manual omits is expected to be answered within two seconds, by its code
    /// with bit 0 set. One that it lists keeps all its rules: a radio request goes direct and runs
    /// to its end, and the client follows a change of timing or of baud rate.
    ///
    /// ```
    /// # async fn second_wakeup(client: wavecard::Client) -> Result<(), wavecard::Error> {
    /// let answer = client.raw(wavecard::Frame::new(0x6C, [0x00, 0xA3])?).await?;
    /// assert_eq!(answer[0].command().code(), 0x6D);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors and cancel safety
    ///
    /// [`InvalidArgument`](crate::ErrorKind::InvalidArgument) for ACK, NAK and ERROR, and for a
    /// radio or baud request that the typed method would refuse. Otherwise as for every [`Call`].
    pub fn raw(&self, request: Frame) -> Call<Vec<Frame>> {
        self.call(|call| async move { call.raw(request).await })
    }

    /// Reads the parameter with this number.
    ///
    /// # Errors and cancel safety
    ///
    /// As for [`read`](Self::read).
    pub fn read_raw(&self, id: u8) -> Call<Bytes> {
        self.call(move |call| async move {
            let frames = call.exchange(Frame::read_parameter(id)).await?;
            let value = frames.first().and_then(|response| match Key::with_id(id) {
                Some(key) => key.value_in(response.data()).map(|entry| entry.as_bytes().to_vec()),
                // The value's size is unknown, so rely on the response layout that start-up found.
                None if call.shared.card().echoes_parameter_ids => {
                    response.data().get(1..)?.strip_prefix(&[id]).map(<[u8]>::to_vec)
                }
                None => response.data().get(1..).map(<[u8]>::to_vec),
            });
            value.map(Bytes::from).ok_or_else(|| Error::malformed(Command::REQ_READ_RADIO_PARAM))
        })
    }

    /// Writes the parameter with this number. Only the card checks the value.
    ///
    /// # Errors and cancel safety
    ///
    /// [`InvalidArgument`](crate::ErrorKind::InvalidArgument) for a value above 249 bytes.
    /// Otherwise as for [`read`](Self::read).
    pub fn write_raw(&self, id: u8, value: impl AsRef<[u8]>) -> Call<()> {
        let request = Frame::new(Command::REQ_WRITE_RADIO_PARAM, [&[id], value.as_ref()].concat());
        self.call(|call| async move { call.exchange(request?).await.map(drop) })
    }
}

impl Submitter {
    pub(super) async fn raw(&self, request: Frame) -> Result<Vec<Frame>, Error> {
        check(&request, self.shared.medium)?;
        self.exchange(request).await
    }
}

fn check(request: &Frame, medium: Medium) -> Result<(), Error> {
    match request.command() {
        command if command.is_control() => {
            Err(Error::invalid(format!("{command} is no request; the client sends it by itself")))
        }
        Command::REQ_CHANGE_UART_BDRATE if medium != Medium::Serial => Err(Error::invalid(
            "the baud rate can be changed on a serial port only: this transport could not follow",
        )),
        Command::REQ_CHANGE_UART_BDRATE => match request.data()[..] {
            [code] if BaudRate::from_code(code).is_some() => Ok(()),
            _ => Err(Error::invalid("a baud rate code is one byte from 0 to 4")),
        },
        Command::REQ_SEND_POLLING => Ok(Route::DIRECT.check_payload(request.data())?),
        command if command.uses_radio() => match request.split_address() {
            Some((_, payload)) => Ok(Route::DIRECT.check_payload(&payload)?),
            None => {
                Err(Error::invalid(format!("the DATA of {command} must start with an address")))
            }
        },
        _ => Ok(()),
    }
}
