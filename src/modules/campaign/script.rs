//! The script that runs a campaign's task on one module and updates that module's record.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::ReadTarget;
use super::tasks::Task;
use crate::Target;
use crate::campaign::coroutine::{Coroutine, Mailbox};
use crate::campaign::script::{Answer, Next, Script};
use crate::modules::script::{Asker, Conversation, GET_TYPE, reply_code};
use crate::modules::{ModuleError, Product, Profile, Record};

/// How a module's script has ended.
pub(super) struct ScriptOutput<T> {
    pub(super) result: Result<T, ModuleError>,
    pub(super) partial: Option<T>,
    /// The updated record. Its `contact` is not set here, because the planner tracks that.
    pub(super) record: Record,
}

/// All that a module's script starts from.
pub(super) struct Start<T> {
    target: Target,
    supplied: Profile,
    record: Record,
    task: Arc<dyn Task<T>>,
}

impl<T> Start<T> {
    fn coroutine(&self) -> Coroutine<ScriptOutput<T>>
    where
        T: Send + Sync + 'static,
    {
        let start = Self { record: self.record.clone(), task: Arc::clone(&self.task), ..*self };
        Coroutine::new(|mailbox| start.run(mailbox))
    }

    async fn run(self, mailbox: Mailbox) -> ScriptOutput<T> {
        let Self { target, supplied, record, task } = self;
        let known = record.merged_with(supplied);
        let mut module = Conversation::new(Asker::Campaign(mailbox), target, &known);
        let mut partial = None;
        let mut result = task.run(&mut module, &mut partial).await;

        // If the remembered kind is wrong, the module ignores the questions or its replies do not
        // decode. So check its type, and run the task again if that differs.
        if let Err(failure) = &result
            && (failure.is_silent() || matches!(failure, ModuleError::Malformed(_)))
            && known.product() != supplied.kind.map(Product::Meter)
        {
            match module.has_other_kind(failure).await {
                Ok(false) => {}
                Ok(true) => {
                    partial = None;
                    result = task.run(&mut module, &mut partial).await;
                }
                Err(unsupported) => result = Err(unsupported),
            }
        }

        let learnt = module.record();
        let is_disproved = matches!(result, Err(ModuleError::Unsupported(_)))
            || learnt.product().is_some_and(|product| Some(product) != record.product());
        let is_checked = learnt.profile.is_complete() || learnt.is_repeater || is_disproved;
        let record = match record.recheck && !is_checked {
            true => Record { commands: learnt.commands, ..record },
            false => learnt,
        };
        ScriptOutput { partial: partial.filter(|_| result.is_err()), result, record }
    }
}

pub(super) struct ModuleScript<T> {
    start: Start<T>,
    /// The coroutine is dropped after giving its first question, and rebuilt when the answer
    /// arrives. That way a long list does not hold every script's state in memory at once.
    running: Option<Coroutine<ScriptOutput<T>>>,
    /// How many modules of the campaign have reported their type.
    identified: Arc<AtomicUsize>,
}

impl<T> ModuleScript<T> {
    pub(super) fn new(
        target: &ReadTarget,
        record: Record,
        task: Arc<dyn Task<T>>,
        identified: Arc<AtomicUsize>,
    ) -> Self {
        let start =
            Start { target: target.assignment.target, supplied: target.profile, record, task };
        Self { start, running: None, identified }
    }
}

impl<T: Send + Sync + 'static> Script for ModuleScript<T> {
    type Output = ScriptOutput<T>;

    fn advance(&mut self, answer: Option<Answer>) -> Next<ScriptOutput<T>> {
        let Some(answer) = answer else { return self.start.coroutine().advance(None) };
        if answer.as_ref().is_ok_and(|reply| reply.payload.starts_with(&[reply_code(GET_TYPE)])) {
            self.identified.fetch_add(1, Ordering::Relaxed);
        }
        let running = self.running.get_or_insert_with(|| {
            let mut coroutine = self.start.coroutine();
            coroutine.advance(None);
            coroutine
        });
        running.advance(Some(answer))
    }

    fn is_success(output: &ScriptOutput<T>) -> bool {
        output.result.is_ok()
    }
}
