//! Decoding a frame's DATA into named fields, for people who read captures.

use super::indication::{BatchPart, Indication, Silence};
use super::param::Key;
use super::request::{GET_FW_VERSION, GET_TYPE, SERVICE_RESPONSE_BIT, STATUS_OK};
use super::{Audience, BaudRate, Command, Firmware, Frame, Identity, Rssi, TestMode, hex};

type Fields = Vec<(&'static str, String)>;

impl Frame {
    /// The fields of DATA by name, with their values in words.
    ///
    /// The list is empty for a command that has no DATA or that the manual omits. It is `None` if
    /// DATA does not fit the command. The names are stable; the wording of values may improve.
    ///
    /// ```
    /// use wavecard::{Command, Frame};
    ///
    /// let frame = Frame::new(Command::REQ_WRITE_RADIO_PARAM, [0x0C, 0x14])?;
    /// let fields = frame.explain().unwrap();
    /// assert_eq!(fields, [("parameter", "RADIO_USER_TIMEOUT".into()), ("value", "2s".into())]);
    /// # Ok::<(), wavecard::InvalidArgument>(())
    /// ```
    pub fn explain(&self) -> Option<Vec<(&'static str, String)>> {
        match self.command().code() {
            _ if self.command().name().is_none() => Some(Vec::new()),
            0x30..=0x38 | 0x82 => Indication::parse(self).and_then(indication),
            _ if self.command().is_control() => control(self),
            code if code & 1 == 1 => response(self),
            _ => request(self),
        }
    }
}

fn bytes(name: &'static str, bytes: &[u8]) -> (&'static str, String) {
    (name, hex::display(bytes).to_string())
}

fn field(name: &'static str, value: impl ToString) -> (&'static str, String) {
    (name, value.to_string())
}

fn control(frame: &Frame) -> Option<Fields> {
    match (frame.command(), &frame.data()[..]) {
        (Command::ERROR, [0x01]) => Some(vec![field("reason", "unknown command")]),
        (Command::ERROR, other) => Some(vec![bytes("reason", other)]),
        (_, data) => data.is_empty().then(Vec::new),
    }
}

fn request(frame: &Frame) -> Option<Fields> {
    if let Some((key, value)) = Key::written_by(frame) {
        return Some(vec![field("parameter", key), field("value", key.entry(value)?)]);
    }
    if let Some(key) = Key::read_by(frame) {
        return Some(vec![field("parameter", key)]);
    }
    let data = &frame.data()[..];
    Some(match frame.command() {
        Command::REQ_FIRMWARE_VERSION => Vec::new(),
        Command::REQ_SEND_POLLING => vec![bytes("payload", data)],
        Command::REQ_READ_RADIO_PARAM => vec![bytes("parameter", data.get(..1)?)],
        Command::REQ_WRITE_RADIO_PARAM => {
            vec![bytes("parameter", data.get(..1)?), bytes("value", &data[1..])]
        }
        Command::REQ_CHANGE_UART_BDRATE => {
            vec![field("baud", BaudRate::from_code(*data.first()?)?)]
        }
        Command::MODE_TEST => {
            let mode = TestMode::from_code(*data.first()?)?;
            vec![field("mode", format!("{mode:?}").to_lowercase())]
        }
        _ => return addressed_request(frame),
    })
}

fn addressed_request(frame: &Frame) -> Option<Fields> {
    let (to, rest) = frame.split_address()?;
    Some(match frame.command() {
        Command::REQ_SEND_BROADCAST | Command::REQ_SEND_BROADCAST_MESSAGE => {
            let group = match Audience::from_code(to.to_bytes()[0]) {
                Audience::All => field("group", "all"),
                Audience::Group(group) => field("group", group),
            };
            vec![group, bytes("payload", &rest)]
        }
        Command::REQ_READ_REMOTE_RSSI | Command::REQ_READ_LOCAL_RSSI => vec![field("to", to)],
        Command::REQ_SEND_SERVICE => {
            let (&kind, arguments) = rest.split_first()?;
            let mut fields = vec![field("to", to), service(kind)];
            fields.extend((!arguments.is_empty()).then(|| bytes("arguments", arguments)));
            fields
        }
        _ => vec![field("to", to), bytes("payload", &rest)],
    })
}

fn service(kind: u8) -> (&'static str, String) {
    match kind & !SERVICE_RESPONSE_BIT {
        GET_TYPE => field("service", "GET_TYPE"),
        GET_FW_VERSION => field("service", "GET_FW_VERSION"),
        _ => bytes("service", &[kind]),
    }
}

fn response(frame: &Frame) -> Option<Fields> {
    let data = &frame.data()[..];
    let mut fields = Vec::new();
    if frame.command().has_status() {
        if *data.first()? != STATUS_OK {
            return Some(vec![field("status", "failed")]);
        }
        fields.push(field("status", "ok"));
    }
    let request = Frame::empty(Command::new(frame.command().code() & !1));
    match frame.command() {
        Command::RES_FIRMWARE_VERSION => fields.extend(firmware(data)?),
        Command::RES_READ_REMOTE_RSSI | Command::RES_READ_LOCAL_RSSI => {
            fields.push(field("rssi", Rssi::new(*data.first()?)));
        }
        // The response alone does not say which parameter was read, so the value stays as bytes.
        Command::RES_READ_RADIO_PARAM => fields.push(bytes("value", &data[1..])),
        _ => {
            if let Some(key) = Key::read_by(&request) {
                fields.push(field("value", key.value_in(data)?));
            }
        }
    }
    Some(fields)
}

fn firmware(data: &[u8]) -> Option<Fields> {
    let firmware = Firmware::from_bytes(data)?;
    Some(vec![field("firmware", firmware), field("phy_mode", firmware.phy_mode)])
}

fn indication(indication: Indication) -> Option<Fields> {
    Some(match indication {
        Indication::Received { from, via, payload } if !via.is_direct() => {
            vec![field("from", from), field("via", via), bytes("payload", &payload)]
        }
        Indication::Received { from, payload, .. } | Indication::Broadcast { from, payload } => {
            vec![field("from", from), bytes("payload", &payload)]
        }
        Indication::ReceptionError(silence) => vec![match silence {
            Silence::NoAcknowledgement => field("reason", "no radio acknowledgement"),
            Silence::NoReply => field("reason", "no reply"),
            Silence::Repeater(position) => field("reason", format!("repeater {position} silent")),
            Silence::Unspecified => field("reason", "unspecified"),
        }],
        Indication::Polled { address, payload: Some(payload) } => {
            vec![field("status", "ok"), field("from", address), bytes("payload", &payload)]
        }
        Indication::Polled { address, payload: None } => {
            vec![field("status", "silent"), field("from", address)]
        }
        Indication::BroadcastReply(part) | Indication::Multiframe(part) => batch_part(&part),
        Indication::EndOfMessage => Vec::new(),
        Indication::Service { from, kind, results } => {
            let details = match kind ^ SERVICE_RESPONSE_BIT {
                GET_TYPE => identity(&results)?,
                GET_FW_VERSION => firmware(&results)?,
                _ => vec![bytes("results", &results)],
            };
            [vec![field("from", from), service(kind)], details].concat()
        }
    })
}

fn batch_part(part: &BatchPart) -> Fields {
    vec![
        field("status", if part.truncated { "truncated" } else { "ok" }),
        field("total", part.total),
        field("index", part.index),
        field("from", part.from),
        bytes("payload", &part.payload),
    ]
}

fn identity(results: &[u8]) -> Option<Fields> {
    let identity = Identity::from_bytes(results)?;
    Some(vec![
        field("type", identity.module_type),
        field("rssi", identity.rssi),
        field("wakeup_period", format!("{}s", identity.wakeup_period.as_secs())),
        field("equipment", identity.equipment_type),
    ])
}
