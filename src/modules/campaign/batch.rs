//! Taking a batch of modules through the questions, each put to all that need it at once.

use std::sync::Arc;

use futures::StreamExt;

use super::gateways::Gateways;
use super::outcomes::{ReadOutcome, Reporter};
use crate::campaign::Outcome;
use crate::modules::question::{Dialect, Next, Question};
use crate::modules::{ModuleError, Profile};
use crate::{ErrorKind, Priority, Target};

pub(super) struct Entry {
    index: usize,
    target: Target,
    profile: Profile,
    question: Question,
    /// The gateway that it last answered, if there are others that may not hear it.
    heard_by: Option<Arc<str>>,
}

impl Entry {
    pub(super) fn new(index: usize, target: Target, profile: Profile) -> Self {
        Self { index, target, profile, question: Question::first(&profile), heard_by: None }
    }

    /// Takes the outcome of its question. `None` if there is another to ask.
    fn advance(&mut self, outcome: Outcome, gateways: &Gateways) -> Option<ReadOutcome> {
        let Outcome { result, gateway, .. } = outcome;
        let next = match result.map_err(ModuleError::from) {
            Ok(reply) => {
                let has_choice =
                    |name: &Arc<str>| gateways.len() > 1 && gateways.named(name).is_some();
                self.heard_by = gateway.clone().filter(has_choice);
                self.question.answered(&mut self.profile, &reply.payload)
            }
            Err(_) if self.heard_by.take().is_some() => Ok(Next::Ask(self.question)),
            Err(error)
                if error.is_silent() && self.question == Question::Weights(Dialect::Common) =>
            {
                Ok(Next::Ask(Question::Weights(Dialect::FlowV2)))
            }
            Err(error) => Err(error),
        };
        let result = match next {
            Ok(Next::Ask(question)) => {
                self.question = question;
                return None;
            }
            Ok(Next::Done(reading)) => Ok(reading),
            Err(error) => Err(error),
        };
        let Self { index, target, profile, .. } = *self;
        Some(ReadOutcome { index, target, result, profile, gateway })
    }
}

/// Reports one outcome for each entry.
pub(super) async fn read(mut waiting: Vec<Entry>, gateways: &Gateways, reporter: &Reporter) {
    for question in Question::IN_ORDER {
        // A second round is for those that failed on the gateway that had heard them before.
        while waiting.iter().any(|entry| entry.question == question) {
            let asked = waiting.extract_if(.., |entry| entry.question == question).collect();
            waiting.extend(round(question, asked, gateways, reporter).await);
        }
    }
}

/// Gives back the entries that have more to answer.
async fn round(
    question: Question,
    asked: Vec<Entry>,
    gateways: &Gateways,
    reporter: &Reporter,
) -> Vec<Entry> {
    let targets = asked.iter().map(|entry| (entry.target, entry.heard_by.as_deref()));
    let mut outcomes = gateways.ask(question, targets);
    let mut asked: Vec<Option<Entry>> = asked.into_iter().map(Some).collect();
    let mut unfinished = Vec::new();
    while let Some(mut outcome) = outcomes.next().await {
        let Some(mut entry) = asked.get_mut(outcome.index).and_then(Option::take) else { continue };
        if outcome.result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Silent)
            && let Some(client) = outcome.gateway.as_ref().and_then(|name| gateways.named(name))
            && let Some(Ok(reply)) =
                question.poll_with_long_slot(client, entry.target, Priority::Background).await
        {
            outcome.result = Ok(reply);
        }
        if question == Question::Type && outcome.result.is_ok() {
            reporter.identified();
        }
        match entry.advance(outcome, gateways) {
            Some(outcome) => reporter.finish(outcome).await,
            None => unfinished.push(entry),
        }
    }
    unfinished
}
