//! `config`: the card's parameters and radio settings.

use std::path::PathBuf;
use std::str::FromStr;

use clap::Subcommand;
use serde_json::json;
use wavecard::param::{self, Entry, Key};
use wavecard::{BaudRate, Client, InvalidArgument, hex as hex_text};

use super::Context;
use crate::failure::{Failure, Outcome, is_refusal};
use crate::input::Source;
use crate::output::{self, Output, counted, hex, say, warn};

const BAUD: &str = "UART_BDRATE";

#[derive(Debug, Subcommand)]
pub(crate) enum Config {
    /// Show one setting, or all
    Get {
        /// The manual's name in any case, or a parameter's number, such as 0x15
        name: Option<Name>,
    },
    /// Change one setting
    Set {
        /// The manual's name in any case, `baud`, or a parameter's number, such as 0x15
        name: Name,
        /// The value with its unit, such as 1.5s, on or 14dBm; in hex if the parameter is given by
        /// number
        #[arg(allow_hyphen_values = true)]
        value: String,
    },
    /// Write all settings as TOML
    Dump,
    /// Check a dump, then write the settings that differ
    Apply {
        /// A file from `config dump`, or - for standard input
        file: PathBuf,
    },
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Name {
    Key(Key),
    Baud,
    Number(u8),
}

impl FromStr for Name {
    type Err = InvalidArgument;

    fn from_str(text: &str) -> Result<Self, InvalidArgument> {
        let name = text.replace('-', "_").to_ascii_uppercase();
        match hex_text::parse(text).as_deref() {
            Ok(&[number]) => Ok(Self::Number(number)),
            _ if [BAUD, "UART_BAUDRATE", "BAUD", "BAUD_RATE"].contains(&name.as_str()) => {
                Ok(Self::Baud)
            }
            _ => text.parse().map(Self::Key),
        }
    }
}

impl Config {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        // The client's usual writes at start-up would hide the card's settings, and undo an earlier
        // `config set`.
        context.gateways.configure(|builder| builder.configure_card(false));
        match self {
            Self::Get { name: Some(name) } => get(name, context).await,
            Self::Get { name: None } => get_all(context).await,
            Self::Set { name, value } => set(name, &value, context).await,
            Self::Dump => dump(context).await,
            Self::Apply { file } => apply(Source(&file), context).await,
        }
    }
}

fn show(output: Output, name: &str, value: &str, raw: Option<&[u8]>) -> Outcome {
    let json = json!({ "name": name, "value": value, "raw": raw.map(hex) });
    output.result(json, format_args!("{name:24}  {value}"))
}

fn show_entry(output: Output, entry: &Entry) -> Outcome {
    show(output, entry.key().name(), &entry.to_string(), Some(entry.as_bytes()))
}

fn show_numbered(output: Output, number: u8, value: &[u8]) -> Outcome {
    show(output, &format!("0x{number:02X}"), &hex(value), Some(value))
}

/// Adds the setting's name to a refusal, which only names the command.
fn with_setting_name(
    name: impl std::fmt::Display,
    client: &Client,
) -> impl FnOnce(wavecard::Error) -> Failure {
    let firmware = client.card().firmware;
    move |error| match is_refusal(&error) {
        true => {
            Failure::Device(format!("{name}: {error}; firmware {firmware} may lack this setting"))
        }
        false => error.into(),
    }
}

async fn get(name: Name, context: &mut Context) -> Outcome {
    let (client, output) = (context.client().await?, context.output);
    match name {
        Name::Baud => show(output, BAUD, &client.card().baud.to_string(), None),
        Name::Key(key) => {
            let read =
                async { client.read_entry(key).await.map_err(with_setting_name(key, &client)) };
            show_entry(output, &context.wait(read).await?)
        }
        Name::Number(number) => {
            let name = format!("parameter 0x{number:02X}");
            let read =
                async { client.read_raw(number).await.map_err(with_setting_name(name, &client)) };
            show_numbered(output, number, &context.wait(read).await?)
        }
    }
}

async fn get_all(context: &mut Context) -> Outcome {
    let (client, output) = (context.client().await?, context.output);
    for key in Key::all() {
        match context.wait(async { Ok::<_, Failure>(client.read_entry(key).await) }).await? {
            Err(error) if is_refusal(&error) => {
                let json = json!({ "name": key.name(), "value": null, "raw": null });
                output.result(json, format_args!("{key:24}  (not on this card)"))?;
            }
            read => show_entry(output, &read?)?,
        }
    }
    Ok(())
}

async fn set(name: Name, value: &str, context: &mut Context) -> Outcome {
    let output = context.output;
    match name {
        Name::Key(key) => {
            let entry = key.parse_value(value)?;
            let client = context.client().await?;
            context
                .wait(async {
                    client.write_entry(entry.clone()).await.map_err(with_setting_name(key, &client))
                })
                .await?;
            show_entry(output, &entry)
        }
        Name::Baud => {
            let rate = value.parse::<BaudRate>()?;
            let client = context.client().await?;
            context.wait(client.change_baud(rate)).await?;
            say(format_args!("from now on, pass --baud {rate}"));
            show(output, BAUD, &rate.to_string(), None)
        }
        Name::Number(number) => {
            if let Some(key) = Key::all().find(|key| key.id() == Some(number)) {
                return Err(Failure::usage(format!(
                    "parameter 0x{number:02X} is {key}; set it by that name, which checks the value"
                )));
            }
            let value = hex_text::parse(value)?;
            let client = context.client().await?;
            context.wait(client.write_raw(number, &value)).await?;
            show_numbered(output, number, &value)
        }
    }
}

async fn dump(context: &mut Context) -> Outcome {
    let client = context.client().await?;
    let config = context.wait(client.snapshot()).await?;
    for key in Key::all().filter(|&key| key.is_stored() && config.entry(key).is_none()) {
        warn(format_args!("the card did not give {key}, so the dump lacks it"));
    }
    if context.output.json {
        return config.iter().try_for_each(|entry| show_entry(context.output, entry));
    }
    let card = client.card();
    let toml = toml::to_string(&config).map_err(|error| Failure::Device(error.to_string()))?;
    output::line(&format!(
        "# Wavecard {}, firmware {}\n{}",
        card.address,
        card.firmware,
        toml.trim_end()
    ))
}

async fn apply(source: Source<'_>, context: &mut Context) -> Outcome {
    let (config, _): (param::Config, _) = source.toml()?;
    let client = context.client().await?;
    let applied = context.wait(client.apply(&config)).await.map_err(|failure| match failure {
        Failure::Device(why) => Failure::Device(format!(
            "{why}; some settings may be written, and applying again is safe"
        )),
        other => other,
    })?;
    applied.written.iter().try_for_each(|entry| show_entry(context.output, entry))?;
    say(format_args!(
        "{} written, {} unchanged",
        counted(applied.written.len(), "setting"),
        applied.unchanged.len()
    ));
    if applied.unsupported.is_empty() {
        return Ok(());
    }
    let names: Vec<_> = applied.unsupported.iter().map(|entry| entry.key().name()).collect();
    Err(Failure::Device(format!(
        "this card lacks {}; the other settings were applied",
        names.join(", ")
    )))
}
