//! How serial ports differ between operating systems.
//!
//! The platform is a value and not a `cfg`, so that tests on one system cover the choices for all.

use std::path::Path;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Platform {
    Linux,
    MacOs,
    OtherUnix,
    Windows,
}

impl Platform {
    pub(super) const CURRENT: Self = if cfg!(windows) {
        Self::Windows
    } else if cfg!(target_vendor = "apple") {
        Self::MacOs
    } else if cfg!(any(target_os = "linux", target_os = "android")) {
        Self::Linux
    } else {
        Self::OtherUnix
    };

    /// Windows tools write `COM3:`, but the device namespace, where serialport looks, has `COM3`.
    pub(super) fn device_name(self, port: &str) -> &str {
        match self {
            Self::Windows => port.strip_suffix(':').unwrap_or(port),
            _ => port,
        }
    }

    /// Whether the character device with this canonical path and device number is a pty.
    #[cfg_attr(not(unix), allow(dead_code, reason = "only Unix has ptys"))]
    pub(super) fn is_pty(self, path: &Path, device_number: u64) -> bool {
        match self {
            // The major number holds even where a container shows the pty under another name.
            Self::Linux => matches!((device_number >> 8) & 0xFFF, 3 | 136..=143),
            Self::MacOs => (path.to_str().and_then(|path| path.strip_prefix("/dev/ttys")))
                .is_some_and(|number| number.parse::<u32>().is_ok()),
            Self::OtherUnix => path.starts_with("/dev/pts"),
            Self::Windows => false,
        }
    }

    /// On macOS serialport sets the rate with an ioctl that a pty refuses.
    pub(super) fn can_set_baud(self, is_pty: bool) -> bool {
        !(self == Self::MacOs && is_pty)
    }

    /// Unix raises DTR and RTS on opening, and an adapter may draw its power from them. On Windows
    /// serialport lowers both whenever it writes the port's settings.
    pub(super) fn must_raise_dtr_and_rts(self) -> bool {
        self == Self::Windows
    }
}

#[cfg(test)]
mod tests {
    use super::Platform::*;

    #[test]
    fn only_windows_drops_the_colon_that_ends_a_name() {
        assert_eq!(["COM3:", "COM3"].map(|port| Windows.device_name(port)), ["COM3"; 2]);
        assert_eq!([Linux, MacOs].map(|platform| platform.device_name("COM3:")), ["COM3:"; 2]);
    }

    #[test]
    fn a_pty_is_told_from_a_real_port() {
        for (platform, path, major, is_pty) in [
            (Linux, "/dev/pts/4", 136, true),
            (Linux, "/dev/ttyUSB0", 136, true),
            (Linux, "/dev/ttyUSB0", 188, false),
            (Linux, "/dev/ttyS0", 4, false),
            (MacOs, "/dev/ttys004", 0, true),
            (MacOs, "/dev/tty.usbserial-1410", 0, false),
            (MacOs, "/dev/cu.usbserial-1410", 0, false),
            (OtherUnix, "/dev/pts/4", 0, true),
            (OtherUnix, "/dev/cuaU0", 0, false),
            (Windows, "COM3", 0, false),
        ] {
            assert_eq!(platform.is_pty(path.as_ref(), major << 8 | 4), is_pty, "{path}");
        }
    }

    #[test]
    fn every_port_gets_its_rate_but_a_pty_on_macos() {
        for platform in [Linux, MacOs, OtherUnix, Windows] {
            assert!(platform.can_set_baud(false));
        }
        assert_eq!([Linux, MacOs, OtherUnix].map(|it| it.can_set_baud(true)), [true, false, true]);
    }

    #[test]
    fn dtr_and_rts_are_raised_where_the_system_does_not_do_it() {
        let raised = [Linux, MacOs, OtherUnix, Windows].map(|it| it.must_raise_dtr_and_rts());
        assert_eq!(raised, [false, false, false, true]);
    }
}
