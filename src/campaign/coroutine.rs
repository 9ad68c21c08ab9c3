//! Running an async script one question at a time, as the planner needs it.
//!
//! No waker is used. The script's future is polled once for each answer, and runs until it asks its
//! next question.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll, Waker};

use super::script::{Answer, Next, Question, Script};

#[derive(Debug, Default)]
enum Message {
    #[default]
    None,
    Question(Question),
    Answer(Answer),
}

/// Where a script leaves its question, and finds the answer.
#[derive(Debug, Clone, Default)]
pub(crate) struct Mailbox(Arc<Mutex<Message>>);

impl Mailbox {
    fn swap(&self, message: Message) -> Message {
        std::mem::replace(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner), message)
    }

    pub(crate) async fn ask(&self, question: Question) -> Answer {
        let mut question = Some(question);
        poll_fn(|_| match self.swap(question.take().map_or(Message::None, Message::Question)) {
            Message::Answer(answer) => Poll::Ready(answer),
            Message::None | Message::Question(_) => Poll::Pending,
        })
        .await
    }
}

/// Adapts an async function to the [`Script`] trait.
pub(crate) struct Coroutine<T> {
    mailbox: Mailbox,
    script: Pin<Box<dyn Future<Output = T> + Send + Sync>>,
}

impl<T> Coroutine<T> {
    /// `script` may await nothing but its mailbox.
    pub(crate) fn new<F>(script: impl FnOnce(Mailbox) -> F) -> Self
    where
        F: Future<Output = T> + Send + Sync + 'static,
    {
        let mailbox = Mailbox::default();
        Self { script: Box::pin(script(mailbox.clone())), mailbox }
    }
}

impl<T> Script for Coroutine<T> {
    type Output = T;

    fn is_success(_: &T) -> bool {
        true
    }

    fn advance(&mut self, answer: Option<Answer>) -> Next<T> {
        self.mailbox.swap(answer.map_or(Message::None, Message::Answer));
        let poll = self.script.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        match (poll, self.mailbox.swap(Message::None)) {
            (Poll::Ready(output), _) => Next::Done(output),
            (Poll::Pending, Message::Question(question)) => Next::Ask(question),
            (Poll::Pending, _) => unreachable!("a script waits only for the answer to a question"),
        }
    }
}
