//! What each kind of campaign wants from a module.

use std::pin::Pin;

use crate::modules::script::Conversation;
use crate::modules::{
    AlarmChange, AlarmSettings, AlarmUpdate, Event, Health, Log, LogSource, LogSpan, ModuleError,
    Reading, Status,
};

type Work<'a, T> = Pin<Box<dyn Future<Output = Result<T, ModuleError>> + Send + Sync + 'a>>;

pub(super) trait Task<T>: Send + Sync {
    /// What has been read by the time of a failure goes to `partial`.
    fn run<'a>(&'a self, module: &'a mut Conversation, partial: &'a mut Option<T>) -> Work<'a, T>;
}

/// The tasks that need no argument. The type of the result selects the task.
pub(super) struct Read;

/// Declares a task, whose body is async and may use the three names given.
macro_rules! task {
    ($task:ty => $output:ty, |$self:ident, $module:ident, $partial:pat_param| $body:expr) => {
        impl Task<$output> for $task {
            fn run<'a>(
                &'a $self,
                $module: &'a mut Conversation,
                $partial: &'a mut Option<$output>,
            ) -> Work<'a, $output> {
                Box::pin(async move { $body })
            }
        }
    };
}

task!(Read => Reading, |self, module, _| module.values().await);
task!(Read => Health, |self, module, _| module.health().await);
task!(Read => AlarmSettings, |self, module, _| module.alarm_settings().await);
task!(AlarmChange => AlarmUpdate, |self, module, partial| module.change_alarms(self, partial).await);
task!(Status => Status, |self, module, _| module.clear_flags_of(*self).await);

task!(Read => Vec<Event>, |self, module, partial| {
    let mut events = Vec::new();
    let result = module.events(&mut events).await;
    *partial = Some(events.clone()).filter(|events| !events.is_empty());
    result.map(|()| events)
});

task!(LogSpan => Log, |self, module, partial| {
    let log = module.log(*self, |_, schedule, page| {
        let empty = || Log { samples: Vec::new(), schedule, source: LogSource::Long };
        partial.get_or_insert_with(empty).samples.extend_from_slice(page);
    });
    let log = log.await;
    partial.iter_mut().for_each(|read| read.trim_and_sort(*self));
    log
});
