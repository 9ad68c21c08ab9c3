//! The parameters whose value is one of a few choices.

/// The preamble that the card sends before a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Wakeup {
    /// As long as [`WakeupLength`](super::WakeupLength).
    Long,
    /// 50 ms, which only a receiver that listens every 20 ms will catch.
    Short,
    /// A code that the manual omits.
    Other(u8),
}

impl Wakeup {
    pub(super) fn from_code(code: u8) -> Self {
        match code {
            0 => Self::Long,
            1 => Self::Short,
            other => Self::Other(other),
        }
    }

    pub(super) fn code(self) -> u8 {
        match self {
            Self::Long => 0,
            Self::Short => 1,
            Self::Other(code) => code,
        }
    }
}

/// The frames with which the card marks the end of a radio exchange.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum EndMarkers {
    /// Neither, the factory setting. Failures and messages then end on the client's deadlines.
    None,
    /// RECEPTION_ERROR only.
    Errors,
    /// END_MESSAGE_EXCHANGE only.
    Status,
    /// Both, which the client sets at start-up.
    Both,
    /// A code that the manual omits.
    Other(u8),
}

impl EndMarkers {
    pub(super) fn from_code(code: u8) -> Self {
        match code {
            0 => Self::None,
            1 => Self::Errors,
            2 => Self::Status,
            3 => Self::Both,
            other => Self::Other(other),
        }
    }

    pub(super) fn code(self) -> u8 {
        match self {
            Self::None => 0,
            Self::Errors => 1,
            Self::Status => 2,
            Self::Both => 3,
            Self::Other(code) => code,
        }
    }
}
