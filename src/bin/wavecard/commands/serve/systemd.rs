//! Readiness and watchdog notifications for systemd. Without systemd this does nothing.

use crate::store::Store;

#[cfg(unix)]
pub(super) async fn supervise(store: &Store) -> std::convert::Infallible {
    use sd_notify::NotifyState;
    let notify = async |state: NotifyState<'static>| {
        let sent = tokio::task::spawn_blocking(|| sd_notify::notify(false, &[state])).await;
        if let Ok(Err(error)) = sent {
            tracing::warn!("systemd cannot be notified: {error}");
        }
    };
    notify(NotifyState::Ready).await;
    let mut microseconds = 0;
    while sd_notify::watchdog_enabled(false, &mut microseconds) {
        tokio::time::sleep(std::time::Duration::from_micros(microseconds / 3)).await;
        // A store that hangs is cause for a restart. A missing gateway or broker is not.
        drop(store.read(|db| db.backlog()).await);
        notify(NotifyState::Watchdog).await;
    }
    std::future::pending().await
}

#[cfg(not(unix))]
pub(super) async fn supervise(_: &Store) -> std::convert::Infallible {
    std::future::pending().await
}
