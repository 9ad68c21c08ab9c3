//! Values of the card's radio and serial settings.

use std::fmt;

use super::InvalidArgument;

/// A physical layer mode: band, hopping and radio bit rate. A card supports one band only.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct PhyMode(u16);

impl PhyMode {
    /// 433 MHz, frequency hopping, 9600 baud.
    pub const HOPPING_433: Self = Self(0x00A1);
    /// 868 MHz, frequency hopping, 9600 baud: the usual default.
    pub const HOPPING_868: Self = Self(0x00A3);
    /// 868 MHz, frequency hopping, 19200 baud.
    pub const HOPPING_868_FAST: Self = Self(0x00B3);
    /// 915 MHz, frequency hopping, 19200 baud.
    pub const HOPPING_915: Self = Self(0x00B9);
    /// 868 MHz, one channel, 4800 baud.
    pub const SINGLE_868: Self = Self(0x0012);
    /// 868 MHz, one channel in the alarm band, 4800 baud.
    pub const ALARM_868: Self = Self(0x0094);
    /// 868 MHz, the channel chosen by [`param::Channel`](crate::param::Channel), 9600 baud.
    pub const SELECTABLE_868: Self = Self(0x00A2);
    /// 869 MHz, the 500 mW band.
    pub const HIGH_POWER_869: Self = Self(0x00B6);

    /// The mode with this code, listed in the manual or not.
    pub const fn new(code: u16) -> Self {
        Self(code)
    }

    /// The code on the wire.
    pub const fn code(self) -> u16 {
        self.0
    }

    /// The mode in words, if the manual lists it.
    pub const fn description(self) -> Option<&'static str> {
        Some(match self {
            Self::HOPPING_433 => "433 MHz, hopping, 9600 baud",
            Self::HOPPING_868 => "868 MHz, hopping, 9600 baud",
            Self::HOPPING_868_FAST => "868 MHz, hopping, 19200 baud",
            Self::HOPPING_915 => "915 MHz, hopping, 19200 baud",
            Self::SINGLE_868 => "868 MHz, single channel, 4800 baud",
            Self::ALARM_868 => "868 MHz, alarm band, 4800 baud",
            Self::SELECTABLE_868 => "868 MHz, selectable channel, 9600 baud",
            Self::HIGH_POWER_869 => "869 MHz, 500 mW band",
            _ => return None,
        })
    }
}

/// The code in hex, then the description if there is one.
impl fmt::Display for PhyMode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}", self.0)?;
        self.description().map_or(Ok(()), |words| write!(f, " ({words})"))
    }
}

/// A transmit power step of the 25 mW card, accurate to about 2 dB.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct TxPower(u8);

impl TxPower {
    const DBM: [f32; 11] = [-16.0, -4.0, -0.3, 2.1, 3.3, 5.5, 7.9, 9.7, 11.0, 12.0, 14.0];
    pub(crate) const STEPS: &str =
        "one of -16, -4, -0.3, 2.1, 3.3, 5.5, 7.9, 9.7, 11, 12 and 14 dBm (codes 0x00 to 0x0A)";

    /// -16 dBm.
    pub const MIN: Self = Self(0x00);
    /// 14 dBm, which a reset restores.
    pub const MAX: Self = Self(0x0A);

    /// The step with this code. Writing one above [`TxPower::MAX`] is refused.
    pub const fn new(code: u8) -> Self {
        Self(code)
    }

    /// The step with exactly this power.
    ///
    /// # Errors
    ///
    /// If no step has it. The message lists the steps.
    pub fn from_dbm(dbm: f32) -> Result<Self, InvalidArgument> {
        (0..).zip(Self::DBM).find(|&(_, step)| step == dbm).map(|(code, _)| Self(code)).ok_or_else(
            || InvalidArgument::new(format!("the power must be {}, not {dbm}", Self::STEPS)),
        )
    }

    /// The code on the wire.
    pub const fn code(self) -> u8 {
        self.0
    }

    /// The nominal power, if the manual lists this code.
    pub fn dbm(self) -> Option<f32> {
        Self::DBM.get(usize::from(self.0)).copied()
    }
}

impl fmt::Display for TxPower {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.dbm() {
            Some(dbm) => write!(f, "{dbm}dBm"),
            None => write!(f, "0x{:02X}", self.0),
        }
    }
}

/// A rate at which the card's serial line can run.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "u32", into = "u32"))]
#[non_exhaustive]
pub enum BaudRate {
    /// 9600 baud, the factory setting.
    #[default]
    B9600 = 9600,
    /// 19200 baud.
    B19200 = 19_200,
    /// 38400 baud.
    B38400 = 38_400,
    /// 57600 baud, usual on USB Waveports.
    B57600 = 57_600,
    /// 115200 baud.
    B115200 = 115_200,
}

impl BaudRate {
    /// Every rate, the likeliest first.
    pub(crate) const ALL: [Self; 5] =
        [Self::B9600, Self::B57600, Self::B19200, Self::B38400, Self::B115200];

    /// The rate as a number.
    pub const fn bits_per_second(self) -> u32 {
        self as u32
    }

    /// The code in REQ_CHANGE_UART_BDRATE.
    pub(crate) const fn code(self) -> u8 {
        match self {
            Self::B9600 => 0,
            Self::B19200 => 1,
            Self::B38400 => 2,
            Self::B57600 => 3,
            Self::B115200 => 4,
        }
    }

    /// How long `bytes` take on the wire: each has a start bit, eight data bits and a stop bit.
    pub(crate) fn wire_time(self, bytes: usize) -> std::time::Duration {
        std::time::Duration::from_secs(10 * bytes as u64) / self.bits_per_second()
    }

    pub(crate) fn from_code(code: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|&rate| rate.code() == code)
    }
}

impl TryFrom<u32> for BaudRate {
    type Error = InvalidArgument;

    fn try_from(baud: u32) -> Result<Self, InvalidArgument> {
        Self::ALL.into_iter().find(|rate| rate.bits_per_second() == baud).ok_or_else(|| {
            InvalidArgument::new(format!(
                "the baud rate must be 9600, 19200, 38400, 57600 or 115200, not {baud}"
            ))
        })
    }
}

impl std::str::FromStr for BaudRate {
    type Err = InvalidArgument;

    fn from_str(text: &str) -> Result<Self, InvalidArgument> {
        let refusal =
            |_| InvalidArgument::new(format!("{text:?} is not a baud rate, such as 9600"));
        text.trim().parse::<u32>().map_err(refusal)?.try_into()
    }
}

impl From<BaudRate> for u32 {
    fn from(rate: BaudRate) -> Self {
        rate.bits_per_second()
    }
}

impl fmt::Display for BaudRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.bits_per_second().fmt(f)
    }
}

/// A radio test mode. Only a reset is certain to end one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum TestMode {
    /// Continuous reception. By the manual, this code also ends the two transmitting modes.
    Receive = 0,
    /// A continuous, unmodulated carrier.
    Carrier = 1,
    /// Continuous, modulated transmission.
    Modulated = 2,
    /// Everything off, the serial port too, until the card is reset.
    Standby = 3,
}

impl TestMode {
    pub(crate) fn from_code(code: u8) -> Option<Self> {
        [Self::Receive, Self::Carrier, Self::Modulated, Self::Standby]
            .into_iter()
            .find(|&mode| mode as u8 == code)
    }
}

/// Whom a broadcast is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Audience {
    /// Every module in range.
    All,
    /// The members of one multicast group, 0 to 254.
    Group(u8),
}

impl Audience {
    const EVERYONE: u8 = 0xFF;

    pub(crate) fn code(self) -> Result<u8, InvalidArgument> {
        match self {
            Self::All => Ok(Self::EVERYONE),
            Self::Group(Self::EVERYONE) => Err(InvalidArgument::new(
                "a multicast group is 0 to 254: 255 would reach every module",
            )),
            Self::Group(group) => Ok(group),
        }
    }

    pub(crate) fn from_code(code: u8) -> Self {
        if code == Self::EVERYONE { Self::All } else { Self::Group(code) }
    }
}
