//! The builder that configures a card before it starts.

use bytes::Bytes;

use super::setup::Setup;
use super::station::Station;
use super::{Behaviour, Card, Network};
use crate::Address;

/// Describes a card before it starts. Made by [`Network::card`].
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), wavecard::InvalidArgument> {
/// let old_card = wavecard::sim::Network::new()
///     .card("011804C00134".parse()?)
///     .firmware(0x0100)
///     .without_parameters([0x06, 0x16, 0x17])
///     .start();
/// assert_eq!(old_card.parameter(0x17), None);
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
#[must_use = "a card does nothing until it is started"]
pub struct CardBuilder {
    network: Network,
    setup: Setup,
}

impl Network {
    /// Returns a builder for a card with this radio address.
    pub fn card(&self, address: Address) -> CardBuilder {
        CardBuilder::new(self.clone(), address)
    }
}

impl CardBuilder {
    fn new(network: Network, address: Address) -> Self {
        let setup = Setup {
            address,
            behaviour: Behaviour::new(),
            seed: 0,
            baud: 9600,
            firmware: 0x0201,
            parameters: Vec::new(),
            missing: Vec::new(),
        };
        Self { network, setup }
    }

    /// Chooses what the card does where the manual is silent.
    pub fn behaviour(mut self, behaviour: impl Into<Behaviour>) -> Self {
        self.setup.behaviour = behaviour.into();
        self
    }

    /// Seeds the card's line noise and the order of replies to its broadcasts. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.setup.seed = seed;
        self
    }

    /// Sets the baud rate, in bits a second. The default is 9600.
    pub fn baud(mut self, baud: u32) -> Self {
        self.setup.baud = baud;
        self
    }

    /// Sets the firmware version that the card reports. The default, `0x0201`, is 2.01.
    pub fn firmware(mut self, version: u16) -> Self {
        self.setup.firmware = version;
        self
    }

    /// Sets a parameter's initial value, in wire order, as an earlier host might have left it.
    ///
    /// The value is not checked. A number that the manual does not list adds a parameter.
    pub fn parameter(mut self, id: u8, value: impl AsRef<[u8]>) -> Self {
        self.setup.parameters.push((id, Bytes::copy_from_slice(value.as_ref())));
        self
    }

    /// Removes parameters, as on older firmware. The card behaves as if they had their default
    /// values.
    pub fn without_parameters(mut self, ids: impl IntoIterator<Item = u8>) -> Self {
        self.setup.missing.extend(ids);
        self
    }

    /// Adds the card to the network. If another card has the same address, radio frames for that
    /// address go to the new card.
    ///
    /// # Panics
    ///
    /// If this is the network's first card and there is no tokio runtime with a timer.
    pub fn start(self) -> Card {
        let Self { network, setup } = self;
        let address = setup.address;
        network.shared().start();
        let id = network
            .shared()
            .change(|world, now| world.add_station(Station::new(now, world.speed, setup)));
        Card::new(network, id, address)
    }
}
