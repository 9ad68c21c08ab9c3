//! The questions that lead to a module's current values, for one module or for many.

use std::time::Duration;

use super::{Kind, ModuleError, Profile, PulseWeight, Reading, Weights, decode};
use crate::{Call, Client, Error, Priority, Reply, Target};

const WEIGHT_PARAMETERS: [(u8, u8); 4] = [(0xA3, 1), (0xA4, 1), (0xA5, 1), (0xA6, 1)];
/// The precision that a PT probe measures fastest at, and so most surely within the reply window.
const FASTEST: u8 = 0;
/// Two DALLAS probes take 800 ms each, and the reply needs its air time.
const DALLAS_SLOT: Duration = Duration::from_millis(1800);
/// PT probes take up to 3 s.
const PT_SLOT: Duration = Duration::from_millis(3200);

/// A test for the reply to `request`, which opens with its code and the top bit. No alarm does.
pub(super) fn reply_to(request: &[u8]) -> impl Fn(&[u8]) -> bool + Send + Sync + use<> {
    let code = request.first().map(|code| code | 0x80);
    move |payload| payload.first().copied() == code
}

pub(super) fn ask(client: &Client, target: Target, request: &[u8]) -> Call<Reply> {
    client.request(target, request).matching(reply_to(request))
}

/// Which commands a module takes for its parameters and clock.
///
/// Nothing tells the two generations of WaveFlow apart. The first set is thought to work on both,
/// so the second is tried only after silence.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    Common,
    FlowV2,
}

impl Dialect {
    /// The request for at most nine parameters, each an id and a size.
    pub(super) fn read_parameters(self, parameters: &[(u8, u8)]) -> Vec<u8> {
        let code = if self == Self::Common { 0x10 } else { 0x18 };
        let list = parameters.iter().flat_map(|&(id, size)| [id, size]);
        [code, parameters.len() as u8].into_iter().chain(list).collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Question {
    Type,
    Weights(Dialect),
    /// For the kinds that answer at once.
    Values,
    DallasValues,
    PtValues,
    FourIndexes,
    /// The only reply that is known to hold input C when D is not in use.
    ThreeIndexes,
}

pub(super) enum Next {
    Ask(Question),
    Done(Reading),
}

impl Question {
    /// Each question leads only to later ones.
    pub(super) const IN_ORDER: [Self; 8] = [
        Self::Type,
        Self::Weights(Dialect::Common),
        Self::Weights(Dialect::FlowV2),
        Self::Values,
        Self::DallasValues,
        Self::PtValues,
        Self::FourIndexes,
        Self::ThreeIndexes,
    ];

    pub(super) fn first(profile: &Profile) -> Self {
        match profile.kind {
            None => Self::Type,
            Some(Kind::Flow) if profile.weights.is_none() => Self::Weights(Dialect::Common),
            Some(Kind::ThermDallas) => Self::DallasValues,
            Some(kind) if kind.is_pt() => Self::PtValues,
            Some(_) => Self::Values,
        }
    }

    pub(super) fn request(self) -> Vec<u8> {
        match self {
            Self::Type => vec![0x20],
            Self::Weights(dialect) => dialect.read_parameters(&WEIGHT_PARAMETERS),
            Self::Values | Self::DallasValues => vec![0x01],
            Self::PtValues => vec![0x01, FASTEST],
            Self::FourIndexes => vec![0x05],
            Self::ThreeIndexes => vec![0x06],
        }
    }

    /// The polling slot that the answer needs, if the probes make it slow.
    pub(super) fn slot(self) -> Option<Duration> {
        match self {
            Self::DallasValues => Some(DALLAS_SLOT),
            Self::PtValues => Some(PT_SLOT),
            _ => None,
        }
    }

    /// Takes the reply, and adds to `profile` what it teaches.
    pub(super) fn answered(self, profile: &mut Profile, reply: &[u8]) -> Result<Next, ModuleError> {
        match (self, profile.kind) {
            (Self::Type, _) | (_, None) => {
                profile.learn_kind(decode::identity(reply)?.module_type)?;
            }
            (Self::Weights(_), _) => profile.weights = Some(weights(reply)?),
            (_, Some(kind)) => {
                let reading = decode::reading(kind, profile.weights.unwrap_or_default(), reply)?;
                return Ok(match (self, reading.status.channels().len()) {
                    (Self::Values, 4) => Next::Ask(Self::FourIndexes),
                    (Self::Values, 3) => Next::Ask(Self::ThreeIndexes),
                    _ => Next::Done(reading),
                });
            }
        }
        Ok(Next::Ask(Self::first(profile)))
    }

    /// A last try for probes that may be slower than the card's reply window: a poll of one, whose
    /// slot can be set for that exchange alone. `None` if it cannot help.
    pub(super) async fn poll_with_long_slot(
        self,
        client: &Client,
        target: Target,
        priority: Priority,
    ) -> Option<Result<Reply, Error>> {
        let window = client.card().timing.reply_window;
        let slot = self.slot().filter(|&slot| slot > window && target.route().is_direct())?;
        let request = self.request();
        let poll = client.poll([target.address()], &request).matching(reply_to(&request));
        Some(poll.slot(slot).priority(priority).await.ok()?.pop()?.result)
    }
}

fn weights(reply: &[u8]) -> Result<Weights, ModuleError> {
    let values = decode::asked_parameters(&WEIGHT_PARAMETERS, reply)?;
    let weight = |input: usize| PulseWeight::from_byte(*values.get(input)?.first()?);
    Ok(Weights::new(std::array::from_fn(weight)))
}
