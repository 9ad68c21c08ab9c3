//! What is said to a module for each task, written as ordinary async code.
//!
//! A script only asks questions and reads their answers. So the same one serves a
//! [`Module`](super::Module), whose questions go straight to its client, and a campaign, which
//! gathers the questions of many modules into tables.

mod clock;
mod coroutine;
mod log;
mod pages;
mod parameters;
mod values;
mod writable;

use std::time::Duration;

use super::{CommandSet, Kind, ModuleError, Profile, decode};
use crate::campaign::script::Question;
use crate::campaign::{self, Options};
use crate::{Bytes, Client, Firmware, Priority, Reply, Target};

pub(super) use coroutine::{Coroutine, Mailbox};

/// The request for a module's type, which is harmless on every family.
pub(super) const GET_TYPE: u8 = 0x20;
const GET_FIRMWARE: u8 = 0x28;

/// A reply opens with its request's code and the top bit. No alarm does.
pub(super) const fn reply_code(request: u8) -> u8 {
    request | 0x80
}

fn question(request: &[u8]) -> Question {
    let reply_code = request.first().copied().map(reply_code);
    Question { reply_code, ..Question::new(Bytes::copy_from_slice(request)) }
}

/// Who gets a script's questions.
#[derive(Debug, Clone)]
pub(super) enum Asker {
    Client(Client, Priority),
    Campaign(Mailbox),
}

/// One module, and what has been learnt of it so far.
#[derive(Debug, Clone)]
pub(super) struct Conversation {
    pub(super) asker: Asker,
    pub(super) target: Target,
    pub(super) profile: Profile,
    pub(super) commands: CommandSet,
}

impl Conversation {
    pub(super) async fn kind(&mut self) -> Result<Kind, ModuleError> {
        match self.profile.kind {
            Some(kind) => Ok(kind),
            // Its weights and its values are likely to follow.
            None => self.identify(Question { followed_by: 2, ..question(&[GET_TYPE]) }).await,
        }
    }

    /// Asks for the type again after `failure`, and returns whether it differs from the profile's.
    pub(super) async fn has_other_kind(
        &mut self,
        failure: &ModuleError,
    ) -> Result<bool, ModuleError> {
        let before = self.profile.kind;
        // A module that has been silent is most likely dead, so little is spent on it.
        let check = Question { is_worth_retries: !failure.is_silent(), ..question(&[GET_TYPE]) };
        match self.identify(check).await {
            Err(unsupported @ ModuleError::Unsupported(_)) => Err(unsupported),
            _ => Ok(self.profile.kind != before),
        }
    }

    async fn identify(&mut self, question: Question) -> Result<Kind, ModuleError> {
        let module_type = decode::identity(&self.ask(question).await?.payload)?.module_type;
        let before = self.profile.kind.take();
        let kind = self.profile.learn_kind(module_type);
        if before.is_some() && before != self.profile.kind {
            (self.profile.weights, self.commands) = (None, CommandSet::Common);
        }
        kind
    }

    pub(super) async fn firmware(&mut self) -> Result<Firmware, ModuleError> {
        Ok(decode::firmware(&self.ask(question(&[GET_FIRMWARE])).await?.payload)?)
    }

    async fn ask(&self, question: Question) -> Result<Reply, ModuleError> {
        self.ask_with_retries(question, 1).await
    }

    /// `attempts` is for a single module. A campaign has its own number.
    async fn ask_with_retries(
        &self,
        question: Question,
        attempts: u8,
    ) -> Result<Reply, ModuleError> {
        Ok(match &self.asker {
            Asker::Campaign(mailbox) => mailbox.ask(question).await,
            Asker::Client(client, priority) => {
                let options = Options {
                    attempts,
                    priority: *priority,
                    link_grace: Duration::ZERO,
                    ..Options::default()
                };
                // Boxed, so that the many scripts of a campaign do not each carry room for it.
                Box::pin(campaign::ask_one(client, self.target, question, options)).await
            }
        }?)
    }

    /// Asks a silent WaveFlow again with its other commands, and keeps to those that it answers.
    async fn ask_in_either_set(
        &mut self,
        question: impl Fn(CommandSet) -> Question,
    ) -> Result<Reply, ModuleError> {
        let silence = match self.ask(question(self.commands)).await {
            Err(error) if error.is_silent() => error,
            result => return result,
        };
        match self.kind().await {
            Ok(Kind::Flow) => {}
            Ok(_) | Err(ModuleError::Unsupported(_)) => return Err(silence),
            Err(error) => return Err(error),
        }
        let other = match self.commands {
            CommandSet::Common => CommandSet::Later,
            CommandSet::Later => CommandSet::Common,
        };
        let reply = self.ask(question(other)).await?;
        self.commands = other;
        Ok(reply)
    }
}
