//! The list of parameters: name, place on the card, type and coding.

use std::time::Duration;

use super::key::{Access, Role, Spec};
use super::{EndMarkers, Key, Parameter, Wakeup, Writable, coding, sealed};
use crate::protocol::{Address, Command, PhyMode, Route, TxPower};

macro_rules! parameters {
    ($(
        $(#[$doc:meta])*
        $marker:ident: $value:ty = $names:expr, $access:expr, $coding:ident, $role:ident;
    )*) => {
        $(
            $(#[$doc])*
            #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
            pub struct $marker;

            impl Parameter for $marker {
                type Value = $value;
                const KEY: Key = Key(&Spec {
                    position: Position::$marker as u8,
                    names: &$names,
                    access: $access,
                    coding: &coding::$coding,
                    role: Role::$role,
                });
            }

            impl sealed::Coded<$value> for $marker {
                const CODING: coding::Coding<$value> = coding::$coding;
            }

            parameters!(@writable $role $marker);
        )*

        enum Position { $($marker),* }

        /// Every parameter, in the order in which a configuration is applied.
        pub(super) const KEYS: &[Key] = &[$($marker::KEY),*];
    };
    (@writable ReadOnly $marker:ident) => {};
    (@writable $role:ident $marker:ident) => { impl Writable for $marker {} };
}

const fn commands(read: Command, write: Command) -> Access {
    Access::Commands { read, write }
}

parameters! {
    /// AWAKENING_PERIOD (00): how often the card listens. 20 ms, or 100 ms to 10 s in steps of
    /// 100 ms. A sender's preamble must be longer, so 9.9 s is the most that works.
    AwakeningPeriod: Duration = ["AWAKENING_PERIOD"], Access::Id(0x00), AWAKENING, Stored;
    /// WAKEUP_TYPE (01): which preamble the card sends.
    WakeupType: Wakeup = ["WAKEUP_TYPE"], Access::Id(0x01), WAKEUP_TYPE, Stored;
    /// WAKEUP_LENGTH (02): the long preamble, 20 ms to 10 s. The usual choice is the receivers'
    /// listening period plus 100 ms.
    WakeupLength: Duration = ["WAKEUP_LENGTH"], Access::Id(0x02), PREAMBLE, Stored;
    /// WAVECARD_POLLING_GROUP (03): the group that this card belongs to when it is polled.
    PollingGroup: u8 = ["WAVECARD_POLLING_GROUP", "POLLING_GROUP"], Access::Id(0x03), GROUP, Stored;
    /// RADIO_ACKNOWLEDGE (04): whether a request is acknowledged on the air, and repeated up to
    /// three times if it is not.
    RadioAcknowledge: bool = ["RADIO_ACKNOWLEDGE"], Access::Id(0x04), FLAG, Stored;
    /// RADIO_ADDRESS (05): the card's own address. Read-only.
    RadioAddress: Address = ["RADIO_ADDRESS"], Access::Id(0x05), ADDRESS, ReadOnly;
    /// RELAY_ROUTE_STATUS (06): whether a relayed frame shows its repeaters. Needs firmware 2.00,
    /// or 4.00 on a 500 mW card. Start-up turns it on, since a relayed frame cannot be answered
    /// without it.
    RelayRouteStatus: bool = ["RELAY_ROUTE_STATUS"], Access::Id(0x06), FLAG, Stored;
    /// RELAY_ROUTE (07): the repeaters for the next send. The client writes it from each
    /// [`Target`](crate::Target), and clears any other value before it transmits.
    RelayRoute: Route = ["RELAY_ROUTE"], Access::Id(0x07), ROUTE, PerRequest;
    /// POLLING_ROUTE (08): up to 40 modules to poll. The client writes it for each poll.
    PollingRoute: Vec<Address> = ["POLLING_ROUTE"], Access::Id(0x08), TABLE, PerRequest;
    /// GROUP_NUMBER (09): the group that this card polls.
    GroupNumber: u8 = ["GROUP_NUMBER"], Access::Id(0x09), GROUP, Stored;
    /// POLLING_TIME (0A): each module's slot in a poll, 100 ms to 25.5 s in steps of 100 ms.
    PollingTime: Duration = ["POLLING_TIME"], Access::Id(0x0A), TENTHS, Stored;
    /// RADIO_USER_TIMEOUT (0C): how long the card awaits a reply, 100 ms to 25.5 s in steps of
    /// 100 ms.
    RadioUserTimeout: Duration = ["RADIO_USER_TIMEOUT"], Access::Id(0x0C), TENTHS, Stored;
    /// EXCHANGE_STATUS (0E): the frames that mark the end of an exchange. Start-up turns both on.
    /// Without them, silence takes longer to find and names no hop.
    ExchangeStatus: EndMarkers =
        ["EXCHANGE_STATUS", "RECEPT_ERROR_STATUS"], Access::Id(0x0E), EXCHANGE_STATUS, Stored;
    /// SWITCH_MODE_STATUS (10): whether the card picks the physical layer from each target's
    /// address.
    SwitchModeStatus: bool = ["SWITCH_MODE_STATUS"], Access::Id(0x10), FLAG, Stored;
    /// WAVECARD_MULTICAST_GROUP (16): the group, 0 to 254, whose broadcasts this card receives.
    /// Needs firmware 2.00.
    MulticastGroup: Option<u8> =
        ["WAVECARD_MULTICAST_GROUP", "MULTICAST_GROUP"], Access::Id(0x16), OPTIONAL_GROUP, Stored;
    /// BCST_RECEPTION_TIMEOUT (17): how long the card awaits each further reply to a broadcast,
    /// 100 ms to 25.5 s in steps of 100 ms. Needs firmware 2.01.
    BroadcastTimeout: Duration = ["BCST_RECEPTION_TIMEOUT"], Access::Id(0x17), TENTHS, Stored;
    /// PHYCONFIG: the physical layer mode.
    PhyConfig: PhyMode = ["PHYCONFIG", "PHY_MODE", "PHY"],
        commands(Command::REQ_READ_PHYCONFIG, Command::REQ_SELECT_PHYCONFIG), PHY_MODE, Stored;
    /// CHANNEL: 0 to 21. It has an effect only in [`PhyMode::SELECTABLE_868`].
    Channel: u8 = ["CHANNEL"],
        commands(Command::REQ_READ_CHANNEL, Command::REQ_SELECT_CHANNEL), CHANNEL, Stored;
    /// TX_POWER: the transmit power of a 25 mW card. A reset restores the highest.
    TransmitPower: TxPower = ["TX_POWER"],
        commands(Command::REQ_READ_TX_POWER, Command::REQ_CHANGE_TX_POWER), TX_POWER, Stored;
    /// AUTOCORR_STATE: whether the receive threshold follows the ambient noise. `true` is on,
    /// though the card codes that as 0. A reset turns it on.
    Autocorrection: bool = ["AUTOCORR_STATE", "AUTOCORRECTION", "AUTOCORR"],
        commands(Command::REQ_READ_AUTOCORR_STATE, Command::REQ_WRITE_AUTOCORR_STATE),
        INVERTED_FLAG, Stored;
}
