//! Opening a Unix serial port under a lock that dies with its holder.
//!
//! serialport takes two locks before it touches the line. `flock` binds root too, and the kernel
//! releases it however the process ends. `TIOCEXCL` also keeps out programs that do not ask for
//! `flock`, but it is a flag of the tty and lasts as long as that does. A real port's tty ends at
//! the last close, so the flag stays on there. A pty lives on with its master, so there it must go.

use std::io::{self, Read};
use std::os::unix::fs::{FileTypeExt, MetadataExt};

use tokio_serial::{Error, ErrorKind, SerialPortBuilder, SerialStream};

/// How often `/proc/locks` is read. It comes a page at a time, and a line is skipped if another
/// lock is released between two pages.
const LISTINGS: usize = 3;

/// Blocks. A port that someone else holds gives `NoDevice`, as it does in serialport.
pub(super) fn open(
    path: &str,
    builder: SerialPortBuilder,
    is_pty: bool,
) -> tokio_serial::Result<SerialStream> {
    // Root gets past the holder's `TIOCEXCL`, and serialport clears that flag when it then fails to
    // get the `flock`. So root does not open a port that is known to be locked.
    if is_root() && is_listed_as_locked(path) {
        return Err(Error::new(ErrorKind::NoDevice, "the port is locked"));
    }
    // This is the default. Asking for it keeps a serialport too old to take `flock` from compiling.
    let port = builder.exclusive(true).open_native()?;
    if is_pty {
        // Dropping a clone clears `TIOCEXCL` and keeps the `flock`, which `set_exclusive(false)`
        // would turn into a shared one.
        drop(port.try_clone_native()?);
    }
    SerialStream::try_from(port)
}

/// Only Linux has these files. Elsewhere both answers are no, and `flock` alone refuses the open.
fn is_root() -> bool {
    std::fs::metadata("/proc/self").is_ok_and(|process| process.uid() == 0)
}

fn is_listed_as_locked(path: &str) -> bool {
    std::fs::metadata(path).is_ok_and(|file| {
        let is_listed = |_| read_locks().is_ok_and(|it| lists_flock(&it, file.dev(), file.ino()));
        file.file_type().is_char_device() && (0..LISTINGS).any(is_listed)
    })
}

/// The kernel holds the list still only during one `read`, so the buffer starts large.
fn read_locks() -> io::Result<String> {
    let mut locks = String::with_capacity(1 << 16);
    std::fs::File::open("/proc/locks")?.read_to_string(&mut locks)?;
    Ok(locks)
}

/// A line of `/proc/locks` reads `1: FLOCK  ADVISORY  WRITE 812 00:1a:3 0 EOF`, where the file is
/// named by the major and minor number of its file system, and by its inode.
fn lists_flock(locks: &str, file_system: u64, inode: u64) -> bool {
    let major = (file_system >> 8) & 0xFFF;
    let minor = (file_system & 0xFF) | ((file_system >> 12) & 0xF_FF00);
    let file = format!("{major:02x}:{minor:02x}:{inode}");
    locks.lines().any(|line| {
        let fields: Vec<_> = line.split_whitespace().collect();
        matches!(fields[..], [_, "FLOCK", _, _, _, locked, ..] if locked == file)
    })
}

#[cfg(test)]
mod tests {
    use super::lists_flock;

    #[cfg(all(target_os = "linux", feature = "sim"))]
    #[test]
    fn a_lock_is_found_while_others_come_and_go() {
        use nix::fcntl::{Flock, FlockArg};
        let lock = |file| Flock::lock(file, FlockArg::LockShared).unwrap();
        let pty = nix::pty::openpty(None, None).unwrap();
        let path = nix::unistd::ttyname(&pty.slave).unwrap().to_str().unwrap().to_owned();
        let _held = lock(std::fs::File::from(pty.slave));
        let other = tempfile::NamedTempFile::new().unwrap();
        let misses = std::thread::spawn(move || {
            (0..2000).filter(|_| !super::is_listed_as_locked(&path)).count()
        });
        while !misses.is_finished() {
            drop([(); 4].map(|()| lock(other.reopen().unwrap())));
        }
        assert_eq!(misses.join().unwrap(), 0);
    }

    #[test]
    fn only_an_flock_on_that_very_file_counts() {
        let locks = "1: FLOCK  ADVISORY  WRITE 812 00:1a:31 0 EOF\n\
                     2: POSIX  ADVISORY  WRITE 813 00:1a:4 0 EOF\n\
                     3: FLOCK  ADVISORY  READ 814 00:12c:5 0 EOF\n";
        assert!(lists_flock(locks, 0x1A, 31));
        assert!(lists_flock(locks, 0x10_002C, 5));
        for (file_system, inode) in [(0x1A, 3), (0x1A, 4), (0x1B, 31), (0x2C, 5)] {
            assert!(!lists_flock(locks, file_system, inode));
        }
    }
}
