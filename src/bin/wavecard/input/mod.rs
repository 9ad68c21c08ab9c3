//! Reading the files that users give us, however they were saved.

mod address_cell;
pub(crate) mod capture;
mod encoding;
mod layout;
mod listed;
pub(crate) mod resume;
mod rows;
pub(crate) mod site;
pub(crate) mod tanks;
pub(crate) mod targets;

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use serde::de::DeserializeOwned;

pub(crate) use listed::Listed;

use crate::failure::{Failure, Outcome};
use crate::terminal::warn;

const MIB: u64 = 1 << 20;
const MAX_TOML_MIB: u64 = 16;

/// A file, or standard input for `-`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Source<'a>(pub(crate) &'a Path);

impl Source<'_> {
    fn is_stdin(self) -> bool {
        self.0 == Path::new("-")
    }

    pub(crate) fn name(self) -> String {
        if self.is_stdin() { "standard input".to_owned() } else { self.0.display().to_string() }
    }

    pub(crate) fn refuse(self, why: impl Display) -> Failure {
        Failure::usage(format!("{}: {why}", self.name()))
    }

    pub(crate) fn refuse_line(self, line: usize, why: impl Display) -> Failure {
        Failure::usage(format!("{}, line {line}: {why}", self.name()))
    }

    pub(crate) fn bytes(self, limit_mib: u64) -> Outcome<Vec<u8>> {
        let limit = limit_mib * MIB;
        let unreadable = |error: io::Error| self.refuse(format!("cannot read it: {error}"));
        let too_large = || self.refuse(format!("it is larger than the limit of {limit_mib} MiB"));
        let reader: Box<dyn Read> = if self.is_stdin() {
            Box::new(io::stdin().lock())
        } else {
            let file = File::open(self.0).map_err(unreadable)?;
            if file.metadata().map_err(unreadable)?.len() > limit {
                return Err(too_large());
            }
            Box::new(file)
        };
        let mut bytes = Vec::new();
        reader.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
    }

    /// The text in any usual encoding, with every line end as `\n`.
    pub(crate) fn text(self, limit_mib: u64) -> Outcome<String> {
        let bytes = self.bytes(limit_mib)?;
        let decoded = encoding::decode(&bytes).map_err(|why| self.refuse(why))?;
        if decoded.is_guessed && encoding::may_be_another_code_page(&bytes) {
            warn(format_args!(
                "{}: read as Windows-1252, which may garble its names; save it as UTF-8",
                self.name()
            ));
        }
        Ok(decoded.text)
    }

    /// Returns the parsed document, and its text so that later errors can name a line.
    pub(crate) fn toml<T: DeserializeOwned>(self) -> Outcome<(T, String)> {
        let text = self.text(MAX_TOML_MIB)?;
        Ok((self.parse_toml(&text)?, text))
    }

    /// Parses `text`, which was read from this file. An error names the line, and the key if the
    /// line has one.
    pub(crate) fn parse_toml<T: DeserializeOwned>(self, text: &str) -> Outcome<T> {
        let error = match toml::from_str(text) {
            Ok(document) => return Ok(document),
            Err(error) => error,
        };
        let line = line_at(text, error.span().map_or(0, |span| span.start));
        let mut why = error.message().lines().collect::<Vec<_>>().join("; ");
        let faulty = text.lines().nth(line - 1).unwrap_or_default();
        let is_bare = |key: &&str| key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if let Some(key) = faulty.split_once('=').map(|(key, _)| key.trim()).filter(is_bare)
            && !why.contains(" field `")
        {
            why = format!("{key}: {why}");
        }
        if faulty.contains(['“', '”', '‘', '’']) {
            why += "; use straight quotes (\"), not typographic ones";
        } else if faulty.contains('\u{A0}') {
            why += "; the line holds a no-break space, which must be a plain one";
        } else if why.ends_with("expected a sequence") && faulty.trim_start().starts_with('[') {
            why += &format!("; write [{}]", faulty.split('#').next().unwrap_or_default().trim());
        }
        Err(self.refuse_line(line, why))
    }
}

/// The number of the line that holds the byte at `offset`.
pub(crate) fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// Drops the spaces and invisible marks that editors and web pages leave around text.
fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}'..='\u{200F}')
    })
}
