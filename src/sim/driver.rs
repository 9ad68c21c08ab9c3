//! The task that runs a network's timers, and the state that it shares with the public handles.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    pin::pin,
    sync::{
        Arc, Mutex, MutexGuard, Once, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use tokio::{
    sync::Notify,
    time::{Instant, sleep_until},
};

use super::signal::UnsolicitedFrame;
use super::speaker::Carrier;
use super::timing::Speed;
use super::world::{Callback, World};
use super::{Request, Speaker};
use crate::Address;

pub(super) struct Shared {
    world: Mutex<World>,
    changed: Notify,
    started: Once,
    abandoned: AtomicBool,
}

/// The public handles share one `Owner`, and dropping it ends the task. The task holds only the
/// `Shared` inside, so that it does not keep itself alive.
pub(super) struct Owner(pub(super) Arc<Shared>);

impl Owner {
    pub(super) fn new(speed: Speed) -> Self {
        Self(Arc::new(Shared {
            world: Mutex::new(World::new(speed)),
            changed: Notify::new(),
            started: Once::new(),
            abandoned: AtomicBool::new(false),
        }))
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        self.0.abandoned.store(true, Ordering::Release);
        self.0.changed.notify_one();
    }
}

impl Shared {
    pub(super) fn read<T>(&self, read: impl FnOnce(&World) -> T) -> T {
        read(&lock(&self.world))
    }

    /// Changes the world at the present time, and wakes the task if its next deadline has changed
    /// or a callback is queued.
    pub(super) fn change<T>(&self, change: impl FnOnce(&mut World, Instant) -> T) -> T {
        let mut world = lock(&self.world);
        let before = world.deadline();
        let result = change(&mut world, Instant::now());
        if world.deadline() != before || world.has_callbacks() {
            self.changed.notify_one();
        }
        result
    }

    pub(super) fn start(self: &Arc<Self>) {
        self.started.call_once(|| drop(tokio::spawn(self.clone().run())));
    }

    async fn run(self: Arc<Self>) {
        let mut timer = pin!(sleep_until(Instant::now()));
        while !self.abandoned.load(Ordering::Acquire) {
            self.catch_up(Instant::now());
            let Some(deadline) = self.read(World::deadline) else {
                self.changed.notified().await;
                continue;
            };
            timer.as_mut().reset(deadline);
            tokio::select! {
                biased;
                () = &mut timer => {}
                () = self.changed.notified() => {}
            }
        }
    }

    /// Runs everything that is due. Scripts and observers are called without the world's lock, so
    /// that they can use the handles.
    fn catch_up(self: &Arc<Self>, now: Instant) {
        loop {
            let callback = lock(&self.world).advance(now);
            match callback {
                None => return,
                Some(Callback::Observer(observer, event)) => {
                    catch_panic(|| lock(&observer)(&event))
                }
                Some(Callback::Script { script, at, sender, mode, call, identity }) => {
                    let speaker = Speaker::new(self, call.to, sender);
                    let (payload, route) = (call.payload.clone(), call.route);
                    let request = Request { payload, sender, mode, route, speaker, identity };
                    let response = catch_panic(|| lock(&script)(&request));
                    lock(&self.world).respond(at, &call, response);
                }
            }
        }
    }
}

impl Carrier for Shared {
    fn carry(&self, delay: Duration, to_card: Address, frame: UnsolicitedFrame) {
        self.change(|world, now| world.speak(now, delay, to_card, frame));
    }
}

/// Catches a panic in user code, so that one script cannot stop every card. The panic hook has
/// already reported it.
fn catch_panic<T: Default>(user_code: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(user_code)).unwrap_or_default()
}

pub(super) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
