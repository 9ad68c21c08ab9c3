//! The one task that moves a network's time on, and the lock that it shares with the handles.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    pin::pin,
    sync::{
        Arc, Mutex, MutexGuard, Once, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
};

use tokio::{
    sync::Notify,
    time::{Instant, sleep_until},
};

use super::timing::Speed;
use super::world::{Callback, World};
use super::{Request, Speaker};

pub(super) struct Shared {
    world: Mutex<World>,
    changed: Notify,
    started: Once,
    abandoned: AtomicBool,
}

/// What the public handles share. The task does not hold it, so its drop can end the task.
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

    /// Changes the world at the present time, and wakes the task if that gives it earlier work.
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

    /// Runs all that is due. The user's code runs outside the lock, so that it may use handles.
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

/// A panic in one script must not stop every card. The panic hook has already reported it.
fn catch_panic<T: Default>(user_code: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(user_code)).unwrap_or_default()
}

pub(super) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
