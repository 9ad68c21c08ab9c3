//! The collector's configuration as it is written, and errors that name a key and its line.
//!
//! Users keep these files, so every version must stay readable.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::Spanned;

use crate::failure::{Failure, Outcome};
use crate::input::{Source, line_at};

const MAX_MIB: u64 = 1;

pub(super) type Text = Spanned<String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Document {
    #[serde(rename = "version")]
    _version: u32,
    pub(super) site: Text,
    pub(super) targets: Text,
    pub(super) store: Text,
    pub(super) gateway: Spanned<Vec<GatewayTable>>,
    pub(super) schedule: Spanned<ScheduleTable>,
    pub(super) mqtt: Option<MqttTable>,
    pub(super) http: Option<HttpTable>,
}

#[derive(PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct GatewayTable {
    pub(super) port: Text,
    pub(super) name: Option<Text>,
    pub(super) baud: Option<Spanned<toml::Value>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ScheduleTable {
    pub(super) every: Option<Text>,
    pub(super) at: Option<Spanned<Vec<Spanned<toml::Value>>>>,
    pub(super) zone: Option<Text>,
    pub(super) fill_gaps: Option<bool>,
    pub(super) history: Option<Text>,
    pub(super) keep: Option<Text>,
    pub(super) slot: Option<Text>,
    pub(super) table_size: Option<Spanned<i64>>,
}

#[derive(PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MqttTable {
    pub(super) url: Text,
    pub(super) username: Option<Text>,
    pub(super) password_file: Option<Text>,
    pub(super) ca_file: Option<Text>,
    pub(super) cert_file: Option<Text>,
    pub(super) key_file: Option<Text>,
    #[serde(default)]
    pub(super) home_assistant: bool,
    #[serde(default)]
    pub(super) requests: bool,
}

#[derive(PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct HttpTable {
    pub(super) listen: Text,
    pub(super) password_file: Option<Text>,
}

/// The version is parsed first, so that a newer file gets a version error instead of an error about
/// unknown keys.
#[derive(Deserialize)]
struct Versioned {
    version: Spanned<i64>,
}

pub(super) struct File {
    path: PathBuf,
    text: String,
    pub(super) document: Document,
}

impl File {
    /// This blocks.
    pub(super) fn read(path: &Path) -> Outcome<Self> {
        let source = Source(path);
        let text = source.text(MAX_MIB)?;
        let Versioned { version } = source.parse_toml(&text)?;
        if *version.get_ref() != 1 {
            let why = "version: this release reads only version 1";
            return Err(source.refuse_line(line_at(&text, version.span().start), why));
        }
        Ok(Self { path: path.to_owned(), document: source.parse_toml(&text)?, text })
    }

    pub(super) fn refuse<T>(&self, key: &str, value: &Spanned<T>, why: impl Display) -> Failure {
        let line = line_at(&self.text, value.span().start);
        Source(&self.path).refuse_line(line, format!("{key}: {why}"))
    }

    pub(super) fn parse<T, E: Display>(
        &self,
        key: &str,
        value: &Text,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Outcome<T> {
        parse(value.get_ref().trim()).map_err(|why| self.refuse(key, value, why))
    }

    pub(super) fn optional<T, E: Display>(
        &self,
        key: &str,
        value: &Option<Text>,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Outcome<Option<T>> {
        value.as_ref().map(|value| self.parse(key, value, parse)).transpose()
    }

    pub(super) fn resolve(&self, name: &str) -> Result<PathBuf, &'static str> {
        let folder = self.path.parent().filter(|it| *it != Path::new("")).unwrap_or(Path::new("."));
        if name.is_empty() { Err("it names no file") } else { Ok(folder.join(name)) }
    }

    /// Reads a file that the configuration names. An error does not repeat the name, which may be a
    /// password entered under the wrong key.
    pub(super) fn contents(&self, name: &str) -> Result<String, String> {
        let path = self.resolve(name)?;
        Source(&path).text(MAX_MIB).map_err(|failure| {
            let message = failure.message().unwrap_or_default();
            message.replacen(&Source(&path).name(), "the file that it names", 1)
        })
    }

    /// Reads a password file, which must hold exactly one line.
    pub(super) fn password(&self, name: &str) -> Result<String, String> {
        match self.contents(name)?.trim_end_matches('\n') {
            "" => Err("the file that it names is empty".to_owned()),
            line if line.contains('\n') || line.len() > 1024 => {
                Err("the file that it names must hold one line of at most 1,024 bytes".to_owned())
            }
            line => Ok(line.to_owned()),
        }
    }
}
