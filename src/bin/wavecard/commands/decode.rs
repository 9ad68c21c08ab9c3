//! `decode`: a capture, explained frame by frame.

use std::path::PathBuf;

use bytes::BytesMut;
use clap::Args;
use serde_json::{Map, Value, json};
use tokio_util::codec::Decoder;
use wavecard::Frame;
use wavecard::codec::{Codec, Decoded};

use crate::failure::Outcome;
use crate::input::{Source, capture};
use crate::output::{Output, counted, hex};

/// How many bytes of damaged input are shown, which is the maximum length of a frame.
const SHOWN_BYTES: usize = 257;

#[derive(Debug, Args)]
pub(crate) struct Decode {
    /// Raw bytes, or hex as terminals and sniffers save it, up to 64 MiB
    #[arg(default_value = "-", hide_default_value = true)]
    file: PathBuf,
}

impl Decode {
    pub(super) fn run(self, output: Output) -> Outcome {
        let bytes = capture::read(Source(&self.file))?;
        let mut rest = BytesMut::from(&bytes[..]);
        let (mut codec, mut explained) = (Codec::new(), 0);
        loop {
            let start = bytes.len() - rest.len();
            let item = codec.decode_eof(&mut rest)?;
            // Adjacent pieces of noise are reported as one.
            if matches!(item, Some(Decoded::Noise(_))) {
                continue;
            }
            if explained < start {
                show_noise(output, explained, &bytes[explained..start])?;
            }
            explained = bytes.len() - rest.len();
            match item {
                None => return Ok(()),
                Some(Decoded::Frame(frame)) => show_frame(output, start, &frame)?,
                Some(_) => show_damage(output, start, "bad CRC", &bytes[start..explained])?,
            }
        }
    }
}

fn show_frame(output: Output, offset: usize, frame: &Frame) -> Outcome {
    let (command, fields) = (frame.command(), frame.explain());
    let text = match fields.as_deref() {
        None => format!("malformed DATA {}", hex(frame.data())),
        Some([]) => hex(frame.data()),
        Some(fields) => fields
            .iter()
            .map(|(name, value)| format!("{name}: {value}"))
            .collect::<Vec<_>>()
            .join(", "),
    };
    let object = |fields: Vec<(&str, String)>| -> Map<String, Value> {
        fields.into_iter().map(|(name, value)| (name.to_owned(), value.into())).collect()
    };
    let json = json!({
        "offset": offset,
        "command": command.to_string(),
        "code": hex(&[command.code()]),
        "data": hex(frame.data()),
        "fields": fields.map(object),
    });
    output.result(json, format_args!("{offset:6}  {:02X} {command:27}  {text}", command.code()))
}

fn show_noise(output: Output, offset: usize, bytes: &[u8]) -> Outcome {
    let error = if bytes.starts_with(&[0xFF, 0x02]) { "cut or damaged frame" } else { "noise" };
    show_damage(output, offset, error, bytes)
}

fn show_damage(output: Output, offset: usize, error: &str, bytes: &[u8]) -> Outcome {
    let shown = hex(&bytes[..bytes.len().min(SHOWN_BYTES)]);
    let json = json!({ "offset": offset, "error": error, "length": bytes.len(), "bytes": shown });
    output.result(
        json,
        format_args!("{offset:6}  !! {error:27}  {}: {shown}", counted(bytes.len(), "byte")),
    )
}
