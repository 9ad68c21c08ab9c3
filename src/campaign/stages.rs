//! Running scripts in the caller's own task, one set after another.

use tokio_util::sync::CancellationToken;

use super::runner::Runner;
use super::script::{Answer, Question, Script};
use super::{Contact, Options};
use crate::dispatcher::Cause;
use crate::{Client, Error, Target};

/// Runs every set on the same planner, so that what it learns about the gateways carries over.
pub(crate) struct Stages<S: Script>(Runner<S>);

impl<S: Script> Stages<S> {
    pub(crate) fn new(clients: Vec<Client>, options: Options) -> Self {
        Self(Runner::new(clients, std::iter::empty(), options))
    }

    /// Cancelling this stops the set under way, and fails every question of later ones.
    pub(crate) fn stop_token(&self) -> CancellationToken {
        self.0.stop.clone()
    }

    /// Runs each target's script to its end, and gives `each` their outputs as they come.
    pub(crate) async fn run(
        &mut self,
        scripts: impl IntoIterator<Item = (Target, S)>,
        mut each: impl FnMut(S::Output),
    ) {
        let runner = &mut self.0;
        let targets =
            scripts.into_iter().map(|(it, script)| (it.into(), Contact::default(), script));
        runner.planner.add_all(targets);
        loop {
            let had_stranded = runner.planner.end_stranded();
            runner.planner.finished.drain(..).for_each(|finished| each(finished.output));
            if runner.planner.is_finished() {
                return;
            }
            if had_stranded {
                tokio::task::yield_now().await;
            } else {
                runner.start_steps();
                if !runner.next_event().await {
                    return;
                }
            }
        }
    }
}

/// Asks one module one question, with the same planning and retries as a campaign.
pub(crate) async fn ask_one(
    client: &Client,
    target: Target,
    question: Question,
    options: Options,
) -> Answer {
    let mut answer = None;
    let mut stages = Stages::new(vec![client.clone()], options);
    stages.run([(target, question)], |output| answer = Some(output)).await;
    answer.unwrap_or_else(|| Err(Error::new(Cause::Stopped)))
}
