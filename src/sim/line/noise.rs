//! Random damage on the line.

use std::time::Duration;

use super::Transfer;
use super::pipe::Pause;
use crate::sim::{rng::Rng, timing::bounded};

/// Random damage to frames in both directions, for [`Card::noise`](crate::sim::Card::noise).
///
/// Every rate is the chance, from 0 to 1, that one frame suffers that damage. The card's
/// [seed](crate::sim::CardBuilder::seed) decides which frames do.
///
/// ```
/// use std::time::Duration;
/// use wavecard::sim::LineNoise;
///
/// let noise = LineNoise::new().lose_frames(0.01).split(0.2, Duration::from_millis(20));
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[must_use]
pub struct LineNoise {
    loss: f64,
    byte_drop: f64,
    bit_flip: f64,
    delay: (f64, Duration),
    split: (f64, Duration),
}

impl LineNoise {
    /// A clean line.
    pub fn new() -> Self {
        Self::default()
    }

    /// Frames vanish whole.
    pub fn lose_frames(self, rate: f64) -> Self {
        Self { loss: rate, ..self }
    }

    /// Frames lose one of their bytes.
    pub fn drop_bytes(self, rate: f64) -> Self {
        Self { byte_drop: rate, ..self }
    }

    /// Frames have one of their bits flipped.
    pub fn flip_bits(self, rate: f64) -> Self {
        Self { bit_flip: rate, ..self }
    }

    /// Frames come up to `longest` late, and hold up those behind them.
    pub fn delay(self, rate: f64, longest: Duration) -> Self {
        Self { delay: (rate, bounded(longest)), ..self }
    }

    /// Frames come in two parts, with a pause of up to `longest` between them.
    pub fn split(self, rate: f64, longest: Duration) -> Self {
        Self { split: (rate, bounded(longest)), ..self }
    }

    pub(super) fn damage(&self, rng: &mut Rng, transfer: &mut Transfer) {
        let [lose, drop, flip] =
            [self.loss, self.byte_drop, self.bit_flip].map(|it| rng.chance(it));
        if !(lose || drop || flip) {
            return;
        }
        let mut bytes = transfer.bytes.to_vec();
        if drop {
            bytes.remove(rng.below(bytes.len()));
        }
        if flip {
            let at = rng.below(bytes.len());
            bytes[at] ^= 1 << rng.below(8);
        }
        if lose {
            bytes.clear();
        }
        (transfer.bytes, transfer.frame) = (bytes.into(), None);
    }

    /// The delay before a frame of `len` bytes, and any pause inside it.
    pub(super) fn random_delays(&self, rng: &mut Rng, len: usize) -> (Duration, Option<Pause>) {
        let delay = if rng.chance(self.delay.0) { rng.up_to(self.delay.1) } else { Duration::ZERO };
        let pause = (len > 1 && rng.chance(self.split.0))
            .then(|| Pause { after: 1 + rng.below(len - 1), length: rng.up_to(self.split.1) });
        (delay, pause)
    }
}
