//! The handle to one module.

mod clock;
mod log;
mod pages;
mod parameters;
mod writable;

use super::decode;
use super::question::{Dialect, Next, Question, ask};
use super::{Kind, ModuleError, Profile, Reading, Weights};
use crate::{Client, Firmware, Priority, Reply, Target};

pub use log::{Log, LogProgress, LogSource};

/// One module, through one gateway. It asks for what its [`Profile`] lacks when that is first
/// needed, and remembers the answers.
///
/// # Errors
///
/// Beyond those that it lists, every method that uses the radio can fail with these:
///
/// | [`ModuleError`] | When |
/// |---|---|
/// | `Client` | The module is [silent](ModuleError::is_silent), or the card or the port fails |
/// | `Malformed` | The reply is short, of another layout, or impossible |
/// | `Unsupported` | The method depends on the family, and the module is of no known [`Kind`] |
///
/// # Cancel safety
///
/// Any method may be dropped at any point, and the handle keeps what it has learnt. A write that
/// is dropped may still take effect.
#[derive(Debug, Clone)]
pub struct Module {
    client: Client,
    target: Target,
    profile: Profile,
    dialect: Dialect,
}

impl Module {
    /// The module at `target`, of which nothing is known yet. The handle keeps `client` open.
    pub fn new(client: &Client, target: impl Into<Target>) -> Self {
        Self {
            client: client.clone(),
            target: target.into(),
            profile: Profile::default(),
            dialect: Dialect::Common,
        }
    }

    /// Supplies what is known, which is then trusted and not asked.
    #[must_use]
    pub fn with_profile(self, profile: Profile) -> Self {
        Self { profile, ..self }
    }

    /// The module and the way to it.
    pub fn target(&self) -> Target {
        self.target
    }

    /// What has been supplied or learnt so far.
    pub fn profile(&self) -> Profile {
        self.profile
    }

    /// The module's kind, which is asked if it is not yet known.
    ///
    /// # Errors and cancel safety
    ///
    /// As for every method of [`Module`].
    pub async fn kind(&mut self) -> Result<Kind, ModuleError> {
        if let Some(kind) = self.profile.kind {
            return Ok(kind);
        }
        let reply = self.ask(&Question::Type.request()).await?;
        self.profile.learn_kind(decode::identity(&reply.payload)?.module_type)
    }

    /// The firmware's version. This works on a module of any type.
    ///
    /// # Errors and cancel safety
    ///
    /// As for every method of [`Module`].
    pub async fn firmware(&mut self) -> Result<Firmware, ModuleError> {
        Ok(decode::firmware(&self.ask(&[0x28]).await?.payload)?)
    }

    /// The current value of each channel, and the status.
    ///
    /// PT probes can take longer than the card's default reply window. In direct range that is
    /// allowed for. Through repeaters, raise [`RadioUserTimeout`](crate::param::RadioUserTimeout)
    /// to 3.2 s if such a module seems silent.
    ///
    /// # Errors and cancel safety
    ///
    /// As for every method of [`Module`].
    pub async fn read(&mut self) -> Result<Reading, ModuleError> {
        let mut question = Question::first(&self.profile);
        loop {
            match self.put(question).await? {
                Next::Ask(next) => question = next,
                Next::Done(reading) => return Ok(reading),
            }
        }
    }

    /// All that is needed to decode samples.
    async fn kind_and_weights(&mut self) -> Result<(Kind, Weights), ModuleError> {
        let kind = self.kind().await?;
        if let question @ Question::Weights(_) = Question::first(&self.profile) {
            self.put(question).await?;
        }
        Ok((kind, self.profile.weights.unwrap_or_default()))
    }

    async fn put(&mut self, question: Question) -> Result<Next, ModuleError> {
        let reply = match question {
            Question::Weights(_) => self.ask_in_dialect(|it| Question::Weights(it).request()).await,
            _ => match self.ask(&question.request()).await {
                Err(error) if error.is_silent() => {
                    let again =
                        question.poll_with_long_slot(&self.client, self.target, Priority::Normal);
                    again.await.map_or(Err(error), |result| Ok(result?))
                }
                result => result,
            },
        };
        question.answered(&mut self.profile, &reply?.payload)
    }

    async fn ask(&self, request: &[u8]) -> Result<Reply, ModuleError> {
        Ok(ask(&self.client, self.target, request).await?)
    }

    /// Asks a silent WaveFlow again in its other dialect, and keeps to the one that it answers.
    async fn ask_in_dialect(
        &mut self,
        request: impl Fn(Dialect) -> Vec<u8>,
    ) -> Result<Reply, ModuleError> {
        let silence = match self.ask(&request(self.dialect)).await {
            Err(error) if error.is_silent() => error,
            result => return result,
        };
        match self.kind().await {
            Ok(Kind::Flow) => {}
            Ok(_) | Err(ModuleError::Unsupported(_)) => return Err(silence),
            Err(error) => return Err(error),
        }
        let other = if self.dialect == Dialect::Common { Dialect::FlowV2 } else { Dialect::Common };
        let reply = self.ask(&request(other)).await?;
        self.dialect = other;
        Ok(reply)
    }
}
