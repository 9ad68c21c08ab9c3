//! Opening a store. A file that is damaged, too new or from another program is refused and left
//! unchanged.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::{Query, StoreError};

const APPLICATION_ID: [u8; 4] = *b"WVCD";
/// The script at index N migrates a store from version N to N + 1. Append new scripts, and never
/// edit an existing one.
const MIGRATIONS: [&str; 1] = [include_str!("schema.sql")];
const VERSION: u32 = MIGRATIONS.len() as u32;
/// Checking a larger store would delay start-up. Damage in one is reported when a query finds it.
const CHECKED_UP_TO_BYTES: u64 = 16 << 20;
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);

/// Returns the connection to the store, and a second connection that holds the writer's lock.
pub(super) fn for_writing(path: &Path) -> Result<(Connection, Connection), StoreError> {
    let size = check_header(path)?;
    let lock = lock(path)?;
    // Closing a writable connection checkpoints the WAL into the file, so the file is checked
    // through a read-only connection first.
    if let Some(size) = size {
        let reader = for_reading(path)?;
        (size <= CHECKED_UP_TO_BYTES).then(|| check_pages(path, &reader)).transpose()?;
    }
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE;
    let prepare = |mut connection: Connection| {
        connection.pragma_update(None, "synchronous", "FULL")?;
        migrate(&mut connection)?;
        connection.pragma_update(None, "journal_mode", "WAL")?;
        connection.pragma_update(None, "journal_size_limit", 16 << 20)?;
        Ok((connection, lock))
    };
    connect(path, flags).and_then(prepare).map_err(|cause| StoreError::of(path, &cause))
}

pub(super) fn for_reading(path: &Path) -> Result<Connection, StoreError> {
    check_header(path)?.ok_or_else(|| StoreError::bad_file(path, "there is none yet"))?;
    let opened = connect(path, OpenFlags::SQLITE_OPEN_READ_ONLY);
    let (found, connection) = opened
        .and_then(|connection| Ok((version(&connection)?, connection)))
        .map_err(|cause| StoreError::of(path, &cause))?;
    if found > VERSION {
        let why = format!("it is of version {found}, and this release reads up to {VERSION}");
        return Err(StoreError::bad_file(path, why + "; use a newer wavecard"));
    }
    Ok(connection)
}

pub(super) fn check(path: &Path) -> Result<(), StoreError> {
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    match check_header(path)? {
        Some(_) => check_pages(path, &for_reading(path)?),
        None if !folder.is_dir() => Err(StoreError::bad_file(path, "its folder does not exist")),
        None => tempfile::tempfile_in(folder).map(drop).map_err(|error| {
            StoreError::bad_file(
                path,
                format!("no file can be made in its folder: {}", error.kind()),
            )
        }),
    }
}

/// Opens a further connection to a store that this process has already opened and checked.
pub(super) fn again_for_reading(path: &Path) -> Result<Connection, StoreError> {
    connect(path, OpenFlags::SQLITE_OPEN_READ_ONLY).map_err(|cause| StoreError::of(path, &cause))
}

/// Checks the file's header without SQLite, which might write to the file. Returns the file's size,
/// or `None` if there is no store yet.
///
/// Never call this while the process has the store open. On Unix, closing any descriptor of a file
/// drops all of the process's locks on it, and another program could then delete the WAL.
fn check_header(path: &Path) -> Result<Option<u64>, StoreError> {
    let mut header = Vec::new();
    let read = File::open(path).and_then(|file| {
        (&file).take(100).read_to_end(&mut header)?;
        Ok(file.metadata()?.len())
    });
    let has_wal = path_with_suffix(path, "-wal").metadata().is_ok_and(|log| log.len() > 0);
    match read {
        Err(error) if error.kind() != io::ErrorKind::NotFound => {
            Err(StoreError::bad_file(path, format!("cannot read it: {error}")))
        }
        // SQLite would delete the WAL, which may hold the only remaining data.
        Ok(0) | Err(_) if has_wal => Err(StoreError::damaged(path, "only its -wal file is left")),
        Ok(0) | Err(_) => Ok(None),
        Ok(_) if !header.starts_with(b"SQLite format 3\0") => {
            Err(StoreError::bad_file(path, "it is not a SQLite database, or its start is damaged"))
        }
        Ok(size) if header.get(68..72) == Some(&APPLICATION_ID) => Ok(Some(size)),
        Ok(_) => Err(StoreError::bad_file(path, "it is another program's database")),
    }
}

/// The store's path with `suffix` appended, after resolving symbolic links.
fn path_with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.canonicalize().unwrap_or_else(|_| path.to_owned()).into_os_string();
    name.push(OsStr::new(suffix));
    name.into()
}

/// Takes the writer's lock, which is an exclusive SQLite transaction on an empty file. That works
/// on every system, and is released when the process ends.
fn lock(path: &Path) -> Result<Connection, StoreError> {
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE;
    let locked = connect(&path_with_suffix(path, "-lock"), flags).and_then(|lock| {
        lock.busy_timeout(Duration::ZERO)?;
        lock.execute_batch("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE").map(|()| lock)
    });
    locked.map_err(|cause| match cause.sqlite_error_code() {
        Some(ErrorCode::DatabaseBusy) => {
            StoreError::failed(path, "it is in use by another wavecard, and takes only one writer")
        }
        _ => StoreError::of(path, &cause),
    })
}

fn connect(path: &Path, flags: OpenFlags) -> Query<Connection> {
    // The `./` prefix stops SQLite from giving names such as `:memory:` and `file:x` a special
    // meaning.
    let connection = Connection::open_with_flags(Path::new(".").join(path), flags)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    connection.set_prepared_statement_cache_capacity(48);
    Ok(connection)
}

fn version(connection: &Connection) -> Query<u32> {
    connection.pragma_query_value(None, "user_version", |row| row.get(0))
}

fn migrate(connection: &mut Connection) -> Query<()> {
    let transaction = connection.transaction()?;
    for (script, next) in MIGRATIONS.iter().zip(1_u32..).skip(version(&transaction)? as usize) {
        transaction.execute_batch(script)?;
        transaction.pragma_update(None, "application_id", i32::from_be_bytes(APPLICATION_ID))?;
        transaction.pragma_update(None, "user_version", next)?;
    }
    transaction.commit()
}

fn check_pages(path: &Path, connection: &Connection) -> Result<(), StoreError> {
    let verdict: Query<String> =
        connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0));
    match verdict.map_err(|cause| StoreError::of(path, &cause))?.as_str() {
        "ok" => Ok(()),
        fault => Err(StoreError::damaged(path, fault.lines().last().unwrap_or(fault))),
    }
}
