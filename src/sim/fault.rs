//! Faults scripted for chosen frames.

use std::time::Duration;

use super::timing::bounded;
use crate::Command;

/// A direction on the serial line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Direction {
    /// From the host to the card.
    ToCard,
    /// From the card to the host.
    ToHost,
}

/// Something that goes wrong with chosen frames, for [`Card::inject`](super::Card::inject).
///
/// A fault affects the next frame that has its command, or the next frame of any command if it is
/// given `None`. Resends count as frames.
///
/// ```
/// use wavecard::{Command, sim::{Direction, Fault}};
///
/// // The host's second and third ACK never arrive.
/// let lost = Fault::lose(Direction::ToCard, Command::ACK).skip(1).times(2);
/// // Every request is refused.
/// let refused = Fault::nak(None).always();
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use = "a fault does nothing until it is injected"]
pub struct Fault {
    stage: Stage,
    effect: Effect,
    command: Option<Command>,
    skip: u64,
    times: u64,
}

/// The point on a frame's path at which a fault is applied.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Line(Direction),
    Request,
    Outbox,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Effect {
    Lose,
    Corrupt,
    Duplicate,
    Delay(Duration),
    Nak,
    Error,
    Reject,
}

impl Fault {
    fn new(stage: Stage, effect: Effect, command: impl Into<Option<Command>>) -> Self {
        Self { stage, effect, command: command.into(), skip: 0, times: 1 }
    }

    /// The frame vanishes on the line.
    pub fn lose(direction: Direction, command: impl Into<Option<Command>>) -> Self {
        Self::new(Stage::Line(direction), Effect::Lose, command)
    }

    /// The frame arrives with intact delimiters, but with a bad CRC.
    pub fn corrupt(direction: Direction, command: impl Into<Option<Command>>) -> Self {
        Self::new(Stage::Line(direction), Effect::Corrupt, command)
    }

    /// The frame arrives twice, back to back.
    pub fn duplicate(direction: Direction, command: impl Into<Option<Command>>) -> Self {
        Self::new(Stage::Line(direction), Effect::Duplicate, command)
    }

    /// The frame arrives late. A serial line keeps its order, so it holds up those behind it.
    pub fn delay(direction: Direction, command: impl Into<Option<Command>>, by: Duration) -> Self {
        Self::new(Stage::Line(direction), Effect::Delay(bounded(by)), command)
    }

    /// The card answers the request with NAK and does not run it.
    pub fn nak(request: impl Into<Option<Command>>) -> Self {
        Self::new(Stage::Request, Effect::Nak, request)
    }

    /// The card answers the request with ERROR and does not run it.
    pub fn error(request: impl Into<Option<Command>>) -> Self {
        Self::new(Stage::Request, Effect::Error, request)
    }

    /// The card acknowledges the request, answers with status 1 and does not run it. A request
    /// whose response has no status gets the ACK alone.
    pub fn reject(request: impl Into<Option<Command>>) -> Self {
        Self::new(Stage::Request, Effect::Reject, request)
    }

    /// The card never sends the frame and goes on to the next, which leaves a gap in a batch.
    pub fn omit(command: impl Into<Option<Command>>) -> Self {
        Self::new(Stage::Outbox, Effect::Lose, command)
    }

    /// Lets `frames` matching frames pass first.
    pub fn skip(self, frames: u64) -> Self {
        Self { skip: frames, ..self }
    }

    /// Affects this many matching frames in a row, instead of one.
    pub fn times(self, frames: u64) -> Self {
        Self { times: frames, ..self }
    }

    /// Affects every matching frame until [`Card::clear_faults`](super::Card::clear_faults) is
    /// called.
    pub fn always(self) -> Self {
        self.times(u64::MAX)
    }
}

/// The injected faults that are still active, oldest first.
#[derive(Debug, Default)]
pub(super) struct Faults(pub(super) Vec<Fault>);

impl Faults {
    /// Counts this frame against the matching faults, and returns the effect to apply to it. If
    /// several faults are due, the oldest applies and the others wait for a later frame.
    pub(super) fn take_effect(&mut self, stage: Stage, command: Command) -> Option<Effect> {
        let mut effect = None;
        for fault in &mut self.0 {
            if fault.stage != stage || fault.command.is_some_and(|chosen| chosen != command) {
                continue;
            }
            if fault.skip > 0 {
                fault.skip -= 1;
            } else if effect.is_none() && fault.times > 0 {
                fault.times -= 1;
                effect = Some(fault.effect);
            }
        }
        self.0.retain(|fault| fault.times > 0);
        effect
    }
}
