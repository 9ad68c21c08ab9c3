//! Why the store cannot be used.

use std::fmt::Display;
use std::path::Path;

use rusqlite::ErrorCode;

use crate::failure::Failure;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub(crate) struct StoreError {
    message: String,
    /// Whether the file is the wrong one, or damaged. Trying again will not help.
    is_bad_file: bool,
}

impl StoreError {
    pub(super) fn failed(path: &Path, why: impl Display) -> Self {
        Self { message: format!("the store {}: {why}", path.display()), is_bad_file: false }
    }

    pub(super) fn bad_file(path: &Path, why: impl Display) -> Self {
        Self { is_bad_file: true, ..Self::failed(path, why) }
    }

    pub(super) fn damaged(path: &Path, detail: impl Display) -> Self {
        Self::bad_file(path, format!("it is damaged ({detail}); restore a backup, or move it away"))
    }

    pub(super) fn of(path: &Path, cause: &rusqlite::Error) -> Self {
        match cause.sqlite_error_code() {
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
                Self::damaged(path, cause)
            }
            Some(ErrorCode::DiskFull) => Self::failed(path, "the disk is full"),
            Some(ErrorCode::SystemIoFailure) => {
                Self::failed(path, "the disk is full or failing, or a quota is used up")
            }
            Some(ErrorCode::DatabaseBusy) => Self::failed(path, "another program is writing to it"),
            Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly) => {
                Self::bad_file(path, "it and its folder must exist and be writable for this user")
            }
            _ => Self::failed(path, cause),
        }
    }
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Self {
        if error.is_bad_file { Self::usage(error) } else { Self::Device(error.message) }
    }
}
