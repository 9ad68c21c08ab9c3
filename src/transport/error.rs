//! Why a port did not open.

use std::io;

use tokio_serial::ErrorKind;

use super::CONNECT_TIMEOUT;
use super::platform::Platform;

// These numbers are the same on every Unix.
const EIO: i32 = 5;
const ENXIO: i32 = 6;
const ENOMEM: i32 = 12;
const ENODEV: i32 = 19;
const EISDIR: i32 = 21;
const ENFILE: i32 = 23;
const ENOTTY: i32 = 25;

const ERROR_INVALID_FUNCTION: i32 = 1;
const ERROR_FILE_NOT_FOUND: i32 = 2;
const ERROR_PATH_NOT_FOUND: i32 = 3;
const ERROR_ACCESS_DENIED: i32 = 5;
const ERROR_SHARING_VIOLATION: i32 = 32;
const ERROR_INVALID_NAME: i32 = 123;
const ERROR_BUSY: i32 = 170;

/// No system reports a failure of a device with a higher number.
const MAX_OS_CODE: i32 = 1299;

#[derive(Debug, thiserror::Error)]
pub(crate) enum OpenError {
    #[error("there is no such port; check its name and that the device is plugged in")]
    NotFound,
    /// There is no such device, and its name reads as `HOST:PORT`.
    #[error("there is no such device; for a bridge on the network, write tcp://{0}")]
    MissingScheme(String),
    #[error("permission denied; on Linux, join the group that owns the device (often dialout)")]
    PermissionDenied,
    #[error("the port is in use by another process; stop that process first")]
    InUse,
    #[error("no connection within {CONNECT_TIMEOUT:?}; check the bridge's address and the network")]
    TimedOut,
    /// The system's own error where there is one, so that callers can read its number.
    #[error("{}", describe(Platform::CURRENT, .0))]
    Other(io::Error),
}

impl OpenError {
    /// Sorts serialport's error, given the number of the system's error behind it.
    pub(super) fn from_serial(
        platform: Platform,
        error: tokio_serial::Error,
        os_code: Option<i32>,
    ) -> Self {
        let windows_code = os_code.filter(|_| platform == Platform::Windows);
        match (windows_code, error.kind()) {
            (Some(ERROR_FILE_NOT_FOUND | ERROR_PATH_NOT_FOUND | ERROR_INVALID_NAME), _) => {
                Self::NotFound
            }
            // Windows denies access to a port that somebody else has open.
            (Some(ERROR_ACCESS_DENIED | ERROR_SHARING_VIOLATION | ERROR_BUSY), _) => Self::InUse,
            (_, ErrorKind::Io(io::ErrorKind::NotFound)) => Self::NotFound,
            (_, ErrorKind::Io(io::ErrorKind::PermissionDenied)) => Self::PermissionDenied,
            // On Unix this is how a lock held by someone else is reported.
            (_, ErrorKind::NoDevice) if platform != Platform::Windows => Self::InUse,
            _ => Self::Other(match os_code {
                Some(code) => io::Error::from_raw_os_error(code),
                None => {
                    let message = not_usable(&error);
                    io::Error::new(io::Error::from(error).kind(), message)
                }
            }),
        }
    }
}

/// Finds the number of the system's error, of which serialport keeps only the text.
///
/// The text is compared with the system's own, so the user's language does not matter. The thread's
/// last error would not do, since serialport makes more calls as it cleans up.
pub(super) fn os_code(platform: Platform, description: &str) -> Option<i32> {
    // On Unix the words come from the nix crate, which has its own for these errors.
    let nix_code = match description {
        "I/O error" => Some(EIO),
        "Out of memory" => Some(ENOMEM),
        "File table overflow" => Some(ENFILE),
        "Not a typewriter" => Some(ENOTTY),
        _ => None,
    };
    nix_code.filter(|_| platform != Platform::Windows).or_else(|| {
        (1..=MAX_OS_CODE).find(|&code| {
            let text = io::Error::from_raw_os_error(code).to_string();
            text == description || text == format!("{description} (os error {code})")
        })
    })
}

/// The system's words, such as "Inappropriate ioctl for device", seldom say what is wrong.
fn describe(platform: Platform, error: &io::Error) -> String {
    let not_a_serial_port: &[i32] = match platform {
        Platform::Windows => &[ERROR_INVALID_FUNCTION],
        _ => &[EIO, ENXIO, ENODEV, EISDIR, ENOTTY],
    };
    match error.raw_os_error() {
        Some(code) if not_a_serial_port.contains(&code) => not_usable(error),
        _ => error.to_string(),
    }
}

fn not_usable(cause: &impl std::fmt::Display) -> String {
    format!("not usable as a serial port: {cause}")
}

#[cfg(test)]
mod tests {
    use super::*;
    use Platform::{Linux, MacOs, Windows};

    fn sort(platform: Platform, kind: ErrorKind, os_code: Option<i32>) -> OpenError {
        OpenError::from_serial(platform, tokio_serial::Error::new(kind, "the cause"), os_code)
    }

    #[test]
    fn windows_tells_a_missing_port_from_a_busy_one() {
        let other = ErrorKind::Io(io::ErrorKind::Other);
        for (kind, code) in [(ErrorKind::NoDevice, 2), (ErrorKind::NoDevice, 3), (other, 123)] {
            assert!(matches!(sort(Windows, kind, Some(code)), OpenError::NotFound), "{code}");
        }
        // The port is opened twice, and the second failure comes as a plain I/O error.
        let denied = ErrorKind::Io(io::ErrorKind::PermissionDenied);
        for (kind, code) in [(ErrorKind::NoDevice, 5), (denied, 5), (other, 32), (other, 170)] {
            assert!(matches!(sort(Windows, kind, Some(code)), OpenError::InUse), "{code}");
        }
        assert!(matches!(sort(Windows, ErrorKind::NoDevice, None), OpenError::Other(_)));
    }

    #[test]
    fn a_unix_error_is_never_read_as_the_windows_error_of_that_number() {
        for platform in [Linux, MacOs] {
            assert!(matches!(sort(platform, ErrorKind::NoDevice, None), OpenError::InUse));
            let error = sort(platform, ErrorKind::Unknown, Some(EIO));
            assert!(matches!(error, OpenError::Other(it) if it.raw_os_error() == Some(EIO)));
        }
    }

    #[test]
    fn an_error_without_a_number_keeps_its_kind_and_its_words() {
        let OpenError::Other(error) = sort(Linux, ErrorKind::InvalidInput, None) else { panic!() };
        assert_eq!(error.kind(), io::ErrorKind::InvalidInput);
        assert_eq!(error.to_string(), "not usable as a serial port: the cause");
    }

    #[test]
    fn the_number_is_found_from_the_systems_words_and_never_guessed() {
        for code in [2, 3, 5, 32] {
            let text = io::Error::from_raw_os_error(code).to_string();
            let (words, _) = text.rsplit_once(" (os error").unwrap();
            assert_eq!([words, &text].map(|it| os_code(Windows, it)), [Some(code); 2]);
        }
        assert_eq!(os_code(Linux, "Not a typewriter"), Some(ENOTTY));
        for description in ["Settings did not apply correctly", ""] {
            assert_eq!(os_code(Linux, description), None);
        }
    }
}
