//! Opening a serial port and setting its line.

use std::io;
use std::time::Duration;

use tokio_serial::{SerialPort, SerialStream};
use tracing::debug;

use super::close::CloseGuard;
use super::error::{OpenError, os_code};
use super::platform::Platform;

const PLATFORM: Platform = Platform::CURRENT;
const IN_USE_RETRIES: u32 = 20;
const IN_USE_PAUSE: Duration = Duration::from_millis(25);

pub(crate) struct Serial {
    stream: CloseGuard<SerialStream>,
    can_set_baud: bool,
}

impl Serial {
    /// Waits half a second for a port that is in use. A lock can outlast our own `close`, because a
    /// child process holds a copy of every open file until it has started.
    pub(super) async fn open(port: &str, baud: u32) -> Result<Self, OpenError> {
        for _ in 0..IN_USE_RETRIES {
            match Self::open_once(port, baud).await {
                Err(OpenError::InUse) => tokio::time::sleep(IN_USE_PAUSE).await,
                opened => return opened,
            }
        }
        Self::open_once(port, baud).await
    }

    async fn open_once(port: &str, baud: u32) -> Result<Self, OpenError> {
        let path = PLATFORM.device_name(port).to_owned();
        // A USB adapter can take a good while to open.
        let opened = tokio::task::spawn_blocking(move || Self::open_blocking(&path, baud));
        opened.await.map_err(|failed| OpenError::Other(failed.into()))?
    }

    fn open_blocking(path: &str, baud: u32) -> Result<Self, OpenError> {
        let is_pty = is_pty(path);
        let can_set_baud = PLATFORM.can_set_baud(is_pty);
        // A rate of zero tells serialport to leave the rate alone.
        let builder = tokio_serial::new(path, if can_set_baud { baud } else { 0 });
        #[cfg(unix)]
        let opened = super::lock::open(path, builder, is_pty);
        // Windows gives a port to one handle at a time, and closes it however the process ends.
        #[cfg(not(unix))]
        let opened = SerialStream::open(&builder);
        let stream = opened.map_err(|error| explain(path, error))?;
        let mut serial = Self { stream: CloseGuard::new(stream), can_set_baud };
        serial.raise_dtr_and_rts();
        Ok(serial)
    }

    pub(super) fn stream(&mut self) -> &mut SerialStream {
        self.stream.get_mut()
    }

    pub(super) async fn close(self) {
        self.stream.close().await;
    }

    pub(super) fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        if self.can_set_baud {
            self.stream().set_baud_rate(baud)?;
            self.raise_dtr_and_rts();
        }
        Ok(())
    }

    /// The builder's `dtr_on_open` would not last, since on Windows mio-serial reopens the port.
    fn raise_dtr_and_rts(&mut self) {
        if PLATFORM.must_raise_dtr_and_rts() {
            let dtr = self.stream().write_data_terminal_ready(true);
            // A virtual port may lack these lines, and works without them.
            if let Err(error) = dtr.and(self.stream().write_request_to_send(true)) {
                debug!(%error, "cannot raise DTR and RTS");
            }
        }
    }
}

fn explain(path: &str, error: tokio_serial::Error) -> OpenError {
    // A fault in the path itself, such as a loop of links, shows again here with its number.
    let path_error = if cfg!(unix) { std::fs::metadata(path).err() } else { None };
    let code = path_error.and_then(|error| error.raw_os_error());
    let code = code.or_else(|| os_code(PLATFORM, &error.description));
    OpenError::from_serial(PLATFORM, error, code)
}

#[cfg(unix)]
fn is_pty(path: &str) -> bool {
    use std::os::unix::fs::{FileTypeExt, MetadataExt};
    let (Ok(path), Ok(device)) = (std::fs::canonicalize(path), std::fs::metadata(path)) else {
        return false;
    };
    device.file_type().is_char_device() && PLATFORM.is_pty(&path, device.rdev())
}

#[cfg(not(unix))]
fn is_pty(_path: &str) -> bool {
    false
}
