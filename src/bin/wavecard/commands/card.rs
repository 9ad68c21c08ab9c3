//! `ports`, `info`, `test-mode` and `raw`: the port and the card themselves.

use clap::{Args, ValueEnum};
use serde_json::json;
use tokio_serial::SerialPortType;
use wavecard::{Frame, InvalidArgument, param};

use super::Context;
use crate::args::Payload;
use crate::failure::{Failure, Outcome, is_refusal};
use crate::gateways::is_bridge;
use crate::output::{Output, hex, say, warn};

pub(super) fn ports(output: Output) -> Outcome {
    // Without this folder there are no ports, but `tokio_serial` would report an error.
    let can_list = !cfg!(target_os = "linux") || std::path::Path::new("/sys/class/tty").is_dir();
    let listed = if can_list { tokio_serial::available_ports() } else { Ok(Vec::new()) };
    let mut ports =
        listed.map_err(|error| Failure::Device(format!("cannot list the ports: {error}")))?;
    ports.sort_by(|a, b| a.port_name.cmp(&b.port_name));
    if ports.is_empty() {
        say("no serial ports found; `--port sim` works without one");
    }
    ports.into_iter().try_for_each(|port| {
        let description = match port.port_type {
            SerialPortType::UsbPort(usb) => {
                let id = format!("USB {:04x}:{:04x}", usb.vid, usb.pid);
                Some(
                    [Some(id), usb.manufacturer, usb.product]
                        .into_iter()
                        .flatten()
                        .collect::<Vec<_>>()
                        .join(" "),
                )
            }
            _ => None,
        };
        let text = format!("{:20}  {}", port.port_name, description.as_deref().unwrap_or(""));
        output.result(json!({ "path": port.port_name, "description": description }), text)
    })
}

pub(super) async fn info(context: &mut Context) -> Outcome {
    let client = context.client().await?;
    let card = client.card();
    let timing = card.timing;
    let phy_mode = match client.read(param::PhyConfig).await {
        Err(error) if is_refusal(&error) => {
            warn(format_args!("{error}, so the radio mode shown may be the factory's"));
            card.firmware.phy_mode
        }
        read => read?,
    };
    let baud = Some(card.baud).filter(|_| !is_bridge(client.name()));
    let json = json!({
        "address": card.address,
        "firmware": card.firmware.to_string(),
        "port": client.name(),
        "baud": baud,
        "phy_mode": format!("{:04X}", phy_mode.code()),
        "radio_acknowledge": timing.radio_acknowledge,
        "preamble_ms": timing.preamble.as_millis(),
        "reply_window_ms": timing.reply_window.as_millis(),
        "polling_slot_ms": timing.polling_slot.as_millis(),
        "group": card.group,
    });
    let rows = [
        ("address", card.address.to_string()),
        ("firmware", card.firmware.to_string()),
        (
            "port",
            format!(
                "{}{}",
                client.name(),
                baud.map_or(String::new(), |it| format!(" at {it} baud"))
            ),
        ),
        ("radio mode", phy_mode.to_string()),
        ("radio ACK", if timing.radio_acknowledge { "on" } else { "off" }.to_owned()),
        ("preamble", format!("{:?}", timing.preamble)),
        ("reply window", format!("{:?}", timing.reply_window)),
        ("polling slot", format!("{:?}", timing.polling_slot)),
        (
            "polls group",
            if card.group == 0 { "0 (all)".to_owned() } else { card.group.to_string() },
        ),
    ];
    context.output.record(json, &rows)
}

#[derive(Debug, Args)]
pub(crate) struct TestMode {
    /// The test mode. Only a reset of the card is certain to end it
    #[arg(ignore_case = true)]
    mode: Mode,
    /// Confirm standby, which only a reset or a power cycle ends
    #[arg(long)]
    yes: bool,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum Mode {
    /// Continuous reception
    #[value(aliases = ["0", "rx", "reception"])]
    Receive,
    /// A continuous, unmodulated carrier
    #[value(aliases = ["1", "unmodulated"])]
    Carrier,
    /// Continuous, modulated transmission
    #[value(aliases = ["2", "tx", "transmit"])]
    Modulated,
    /// Everything off, the serial port too
    #[value(alias = "3")]
    Standby,
}

impl TestMode {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        let mode = match self.mode {
            Mode::Receive => wavecard::TestMode::Receive,
            Mode::Carrier => wavecard::TestMode::Carrier,
            Mode::Modulated => wavecard::TestMode::Modulated,
            Mode::Standby if self.yes => wavecard::TestMode::Standby,
            Mode::Standby => {
                return Err(Failure::usage(
                    "only a reset or a power cycle ends standby; add --yes to confirm",
                ));
            }
        };
        let client = context.client().await?;
        context.wait(client.test_mode(mode)).await?;
        context
            .output
            .result(json!({ "mode": mode }), "test mode entered; reset the card to leave it")
    }
}

#[derive(Debug, Args)]
pub(crate) struct Raw {
    /// The command's code, one byte in hex
    #[arg(value_parser = code)]
    code: u8,
    /// The frame's DATA field
    #[arg(value_name = "HEX")]
    data: Option<Payload>,
}

fn code(text: &str) -> Result<u8, InvalidArgument> {
    match wavecard::hex::parse(text)?[..] {
        [code] => Ok(code),
        _ => Err(InvalidArgument::new(format!("a command's code is one byte, not {text:?}"))),
    }
}

impl Raw {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        let request = Frame::new(self.code, self.data.unwrap_or_default().0)?;
        let client = context.client().await?;
        context.wait(client.raw(request)).await?.iter().try_for_each(|frame| {
            let command = frame.command();
            let json = json!({ "command": command.to_string(), "code": hex(&[command.code()]), "data": hex(frame.data()) });
            context.output.result(json, frame)
        })
    }
}
