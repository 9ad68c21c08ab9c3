//! Detects when programs open and close a pty.

#[cfg(not(target_os = "linux"))]
pub(super) use assumed::Clients;
#[cfg(target_os = "linux")]
pub(super) use watched::Clients;

#[cfg(target_os = "linux")]
mod watched {
    use std::{collections::VecDeque, io, os::fd::AsFd, path::Path};

    use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify, WatchDescriptor};
    use tokio::net::unix::pipe::Receiver;

    pub(in crate::sim::serve) struct Clients {
        inotify: Inotify,
        /// The same descriptor, registered with the runtime.
        readiness: Receiver,
        pty: WatchDescriptor,
        events: VecDeque<AddWatchFlags>,
        open: usize,
    }

    impl Clients {
        pub(in crate::sim::serve) fn watch(path: &str) -> io::Result<Self> {
            let inotify = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC)?;
            let opens_and_closes = AddWatchFlags::IN_OPEN | AddWatchFlags::IN_CLOSE;
            let pty = inotify.add_watch(path, opens_and_closes)?;
            // inotify merges equal events that follow each other, which would spoil the count. A
            // watch on the folder puts an event of its own between any two of the pty's.
            if let Some(folder) = Path::new(path).parent() {
                inotify.add_watch(folder, opens_and_closes)?;
            }
            let readiness =
                Receiver::from_owned_fd_unchecked(inotify.as_fd().try_clone_to_owned()?)?;
            Ok(Self { inotify, pty, readiness, events: VecDeque::new(), open: 0 })
        }

        pub(in crate::sim::serve) async fn first_opens(&mut self) -> io::Result<()> {
            while self.next_count().await? == 0 {}
            Ok(())
        }

        pub(in crate::sim::serve) async fn last_closes(&mut self) -> io::Result<()> {
            while self.next_count().await? > 0 {}
            Ok(())
        }

        /// Waits for the next open or close, and returns how many clients then have the pty open.
        /// This is cancel-safe.
        async fn next_count(&mut self) -> io::Result<usize> {
            loop {
                if let Some(event) = self.events.pop_front() {
                    let opened = event.contains(AddWatchFlags::IN_OPEN);
                    self.open = self.open.saturating_add_signed(if opened { 1 } else { -1 });
                    return Ok(self.open);
                }
                self.readiness.readable().await?;
                match self.readiness.try_io(|| Ok(self.inotify.read_events()?)) {
                    Ok(events) => {
                        let of_the_pty = events.iter().filter(|event| event.wd == self.pty);
                        self.events.extend(of_the_pty.map(|event| event.mask));
                    }
                    Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                    Err(error) => return Err(error),
                }
            }
        }
    }
}

/// Without inotify, the server assumes a single client that never closes the pty.
#[cfg(not(target_os = "linux"))]
mod assumed {
    use std::io;

    pub(in crate::sim::serve) struct Clients;

    impl Clients {
        pub(in crate::sim::serve) fn watch(_path: &str) -> io::Result<Self> {
            Ok(Self)
        }

        pub(in crate::sim::serve) async fn first_opens(&mut self) -> io::Result<()> {
            Ok(())
        }

        pub(in crate::sim::serve) async fn last_closes(&mut self) -> io::Result<()> {
            std::future::pending().await
        }
    }
}
