//! A server's standard error, kept in a file and shown when its test fails.

use std::fs::File;
use std::path::PathBuf;

pub(super) struct Log(PathBuf);

impl Log {
    /// Also gives the file for the server to write to.
    pub(super) fn create(path: PathBuf) -> (Self, File) {
        let file = File::create(&path).unwrap();
        (Self(path), file)
    }

    pub(super) fn text(&self) -> String {
        std::fs::read_to_string(&self.0).unwrap()
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        if std::thread::panicking()
            && let Ok(text) = std::fs::read_to_string(&self.0)
        {
            eprintln!("{}:\n{text}", self.0.display());
        }
    }
}
