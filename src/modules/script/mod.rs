//! The requests that each task sends to a module, written as ordinary async code.
//!
//! A script only asks questions and reads their answers. So the same one serves a
//! [`Module`](super::Module), whose questions go straight to its client, and a campaign, which
//! gathers the questions of many modules into tables.

mod alarms;
mod clock;
mod events;
mod health;
mod id;
mod log;
mod pages;
mod parameters;
mod values;
mod writable;

use std::time::Duration;

use super::{CommandSet, FlowVariant, Kind, ModuleError, Product, Profile, Record, decode};
use crate::campaign::coroutine::Mailbox;
use crate::campaign::script::{Question, ReceivedReply};
use crate::campaign::{self, Options};
use crate::{Bytes, Client, Firmware, ModuleType, Priority, Target};

/// The request for a module's type, which is harmless on every family.
pub(crate) const GET_TYPE: u8 = 0x20;
const GET_FIRMWARE: u8 = 0x28;

/// A reply starts with its request's code with the top bit set. No alarm has that bit set.
pub(crate) const fn reply_code(request: u8) -> u8 {
    request | 0x80
}

fn question(request: &[u8]) -> Question {
    let reply_code = request.first().copied().map(reply_code);
    Question { reply_code, ..Question::new(Bytes::copy_from_slice(request)) }
}

/// Where a script sends its questions.
#[derive(Debug, Clone)]
pub(super) enum Asker {
    Client(Client, Priority),
    Campaign(Mailbox),
}

/// The operations for which there are two sets of commands.
#[derive(Debug, Clone, Copy)]
enum Subject {
    Parameters,
    Clock,
}

/// One module, and what has been learnt of it so far.
#[derive(Debug, Clone)]
pub(super) struct Conversation {
    pub(super) asker: Asker,
    pub(super) target: Target,
    pub(super) profile: Profile,
    pub(super) variant: Option<FlowVariant>,
    pub(super) is_repeater: bool,
    pub(super) commands: CommandSet,
}

impl Conversation {
    /// Starts from what `known` says about the module.
    pub(super) fn new(asker: Asker, target: Target, known: &Record) -> Self {
        let Record { profile, variant, is_repeater, commands, .. } = *known;
        Self { asker, target, profile, variant, is_repeater, commands }
    }

    /// What is known about the module, as a record whose `contact` is left at its default.
    pub(super) fn record(&self) -> Record {
        let Self { profile, variant, is_repeater, commands, .. } = *self;
        Record { profile, variant, is_repeater, commands, ..Record::default() }
    }

    pub(super) async fn kind(&mut self) -> Result<Kind, ModuleError> {
        match self.product().await? {
            Product::Meter(kind) => Ok(kind),
            Product::Repeater => Err(ModuleError::Unsupported(ModuleType::WAVETALK)),
        }
    }

    async fn product(&mut self) -> Result<Product, ModuleError> {
        match self.record().product() {
            Some(product) => Ok(product),
            // Questions for its weights and its values are likely to follow.
            None => self.identify(Question { followed_by: 2, ..question(&[GET_TYPE]) }).await,
        }
    }

    /// Asks for the type again after `failure`, and returns whether it differs from the profile's.
    pub(super) async fn has_other_kind(
        &mut self,
        failure: &ModuleError,
    ) -> Result<bool, ModuleError> {
        let before = self.record().product();
        // A module that has been silent is most likely dead, so it gets no retries.
        let check = Question { is_worth_retries: !failure.is_silent(), ..question(&[GET_TYPE]) };
        match self.identify(check).await {
            Err(unsupported @ ModuleError::Unsupported(_)) => Err(unsupported),
            _ => Ok(self.record().product() != before),
        }
    }

    async fn identify(&mut self, question: Question) -> Result<Product, ModuleError> {
        let module_type = decode::identity(&self.ask(question).await?.payload)?.module_type;
        let before = self.profile.kind.take();
        let kind = self.profile.learn_kind(module_type);
        if before.is_some() && before != self.profile.kind {
            (self.profile.weights, self.variant, self.commands) = (None, None, CommandSet::Common);
        }
        self.is_repeater = module_type == ModuleType::WAVETALK;
        if self.is_repeater { Ok(Product::Repeater) } else { kind.map(Product::Meter) }
    }

    pub(super) async fn firmware(&mut self) -> Result<Firmware, ModuleError> {
        Ok(decode::firmware(&self.ask(question(&[GET_FIRMWARE])).await?.payload)?)
    }

    async fn ask(&self, question: Question) -> Result<ReceivedReply, ModuleError> {
        self.ask_with_retries(question, 1).await
    }

    /// `attempts` applies only to a `Module`'s questions. A campaign uses its own option.
    async fn ask_with_retries(
        &self,
        question: Question,
        attempts: u8,
    ) -> Result<ReceivedReply, ModuleError> {
        Ok(match &self.asker {
            Asker::Campaign(mailbox) => mailbox.ask(question).await,
            Asker::Client(client, priority) => {
                let options = Options {
                    attempts,
                    priority: *priority,
                    link_grace: Duration::ZERO,
                    ..Options::default()
                };
                // The future is boxed, so that it does not enlarge each of a campaign's many
                // scripts.
                Box::pin(campaign::ask_one(client, self.target, question, options)).await
            }
        }?)
    }

    /// Asks with the module's current command set. If a WaveFlow is silent, this tries the other
    /// set, and remembers it if it is answered.
    async fn ask_with_either_command_set(
        &mut self,
        subject: Subject,
        question: impl Fn(CommandSet) -> Question,
    ) -> Result<ReceivedReply, ModuleError> {
        // The second byte of an address is usually the module's type.
        if self.target.address().to_bytes()[1] == ModuleType::WAVETALK.code() {
            self.product_if_supported().await?;
        }
        let first = self.commands_for(subject)?;
        let silence = match self.ask(question(first)).await {
            Err(error) if error.is_silent() => error,
            result => return result,
        };
        let other = match (self.product_if_supported().await?, first) {
            (Some(Product::Meter(Kind::Flow)), CommandSet::Common) => CommandSet::Later,
            (Some(Product::Meter(Kind::Flow)), CommandSet::Later) => CommandSet::Common,
            (Some(Product::Repeater), CommandSet::Common) => self.commands_for(subject)?,
            _ => return Err(silence),
        };
        let reply = self.ask(question(other)).await?;
        self.commands = other;
        Ok(reply)
    }

    async fn product_if_supported(&mut self) -> Result<Option<Product>, ModuleError> {
        match self.product().await {
            Err(ModuleError::Unsupported(_)) => Ok(None),
            product => product.map(Some),
        }
    }

    fn commands_for(&self, subject: Subject) -> Result<CommandSet, ModuleError> {
        match (self.is_repeater, subject) {
            (false, _) => Ok(self.commands),
            (true, Subject::Parameters) => Ok(CommandSet::Later),
            (true, Subject::Clock) => {
                Err(ModuleError::Lacks { product: Product::Repeater, feature: "clock" })
            }
        }
    }
}
