//! Sends a meter's unsolicited frames to its configured recipient, by its configured route.

use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use tokio::time::sleep;

use super::state::{EXTENDED_MODE, State};
use super::{Meter, lock};
use crate::sim::timing::Speed;
use crate::sim::{Network, Speaker};
use crate::{Address, InvalidArgument, Route};

const REPEATER_COUNT: u8 = 0xB0;
const FIRST_REPEATER: u8 = 0xB1;
const RECIPIENT: u8 = 0xB4;
const PUSHED_REQUEST: u8 = 0x6A;
const PUSH_IS_ON: u8 = 0x08;

/// Lets a background task send frames for a meter. Its references are weak, so the task keeps
/// neither the meter nor the network alive, and can end once the meter is dropped.
#[derive(Clone)]
pub(super) struct Transmitter {
    pub(super) state: Weak<Mutex<State>>,
    /// A placeholder that has no real recipient until [`Speaker::with_recipient`] gives it one.
    speaker: Speaker,
    pub(super) speed: Speed,
}

impl Transmitter {
    /// A speaker that sends to the meter's recipient, if the meter has one.
    pub(super) fn to_recipient(&self, state: &State) -> Option<Speaker> {
        let address = |id| Some(Address::new(*state.parameters.get(&id)?.first_chunk()?));
        let hops = (FIRST_REPEATER..RECIPIENT).take(state.byte(REPEATER_COUNT).into());
        let to_card = Route::new(hops.filter_map(address)).ok()?;
        let card = address(RECIPIENT).filter(|card| card.to_bytes() != [0; 6])?;
        Some(self.speaker.with_recipient(card, to_card.reversed()))
    }
}

impl State {
    /// `route` leads from the card to the meter. The meter stores it in reverse, which is the order
    /// in which its own frames travel.
    pub(super) fn set_recipient(&mut self, card: Address, route: Route) {
        self.parameters.insert(RECIPIENT, card.to_bytes().to_vec());
        self.parameters.insert(REPEATER_COUNT, vec![route.len() as u8]);
        for (id, repeater) in (FIRST_REPEATER..).zip(route.reversed().iter()) {
            self.parameters.insert(id, repeater.to_bytes().to_vec());
        }
    }
}

impl Meter {
    /// Sets the card that gets the meter's own alarms and pushes, and the route from that card to
    /// the meter. Command 23 does the same. A new meter has none, and sends nothing.
    pub fn recipient(self, card: Address, route: Route) -> Self {
        self.with(|state| state.set_recipient(card, route))
    }

    /// Makes a WaveFlow send its [recipient](Self::recipient) the reply to `request` at the end of
    /// each `period`, which is divided by the network's speed. Clearing bit 3 of parameter 0A
    /// pauses it. A meter pushes one kind of reply, so call this only once.
    ///
    /// # Errors
    ///
    /// If the meter is not a WaveFlow, or `request` is not 01, 03, 05, 06 or 07.
    ///
    /// # Panics
    ///
    /// If it is called outside a tokio runtime.
    pub fn push_every(
        &self,
        network: &Network,
        period: Duration,
        request: u8,
    ) -> Result<(), InvalidArgument> {
        let transmitter = self.transmitter(network);
        let mut state = lock(&self.state);
        if state.kind != super::MeterKind::Flow || ![1, 3, 5, 6, 7].contains(&request) {
            let why = "only a waveflow pushes, and only its reply to 01, 03, 05, 06 or 07";
            return Err(InvalidArgument::new(why));
        }
        state.set_bits(EXTENDED_MODE, PUSH_IS_ON);
        state.parameters.insert(PUSHED_REQUEST, vec![1, request, 0, 0, 0, 0, 0]);
        tokio::spawn(async move {
            loop {
                sleep(transmitter.speed.period(period)).await;
                let Some(state) = transmitter.state.upgrade() else { return };
                let push = {
                    let mut state = lock(&state);
                    state.push().zip(transmitter.to_recipient(&state))
                };
                push.into_iter().for_each(|(frame, speaker)| speaker.speak(frame));
            }
        });
        Ok(())
    }

    pub(super) fn transmitter(&self, network: &Network) -> Transmitter {
        Transmitter {
            state: Arc::downgrade(&self.state),
            speaker: network.speaker(self.address, self.address),
            speed: network.shared().read(|world| world.speed),
        }
    }
}

impl State {
    fn push(&mut self) -> Option<Vec<u8>> {
        self.log_due_samples();
        let request = *self.parameters.get(&PUSHED_REQUEST)?.get(1)?;
        match request {
            _ if self.byte(EXTENDED_MODE) & PUSH_IS_ON == 0 => None,
            0x03 | 0x07 if self.records() == 0 => Some(vec![request | 0x80, 0xFF]),
            _ => self.flow_values(request),
        }
    }
}
