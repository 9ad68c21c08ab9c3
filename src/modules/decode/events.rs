//! A WaveFlow's tables of leaks and of backflow.

use jiff::{SignedDuration, Span};

use super::reader::Reader;
use crate::modules::Channel::{A, B, D};
use crate::modules::{
    Amount, AmountUnit, Channel, DateTime, Event, EventKind, EventSettings, Malformed,
};

const LEAK_ENTRIES: usize = 5;
const LEAK_ENTRY_BYTES: usize = 9;
const BACKFLOW_ENTRIES: usize = 4;
const BACKFLOW_ENTRY_BYTES: usize = 15;
const NO_INPUT: u8 = 0xFF;
/// This month, and the twelve before it.
const MONTHS: u8 = 13;

/// Decodes a WaveFlow's `84`, its last five leak events, oldest first.
///
/// # Errors
///
/// If the payload has another layout, or a date does not exist.
pub fn leak_events(settings: EventSettings, payload: &[u8]) -> Result<Vec<Event>, Malformed> {
    let entries = entries(payload, 0x84, LEAK_ENTRIES, LEAK_ENTRY_BYTES)?;
    let events = entries.map(|entry| leak(settings, Reader::within(payload, entry)));
    let mut events: Vec<Event> = events.filter_map(Result::transpose).collect::<Result<_, _>>()?;
    // The table should be ordered newest first. Reversing it before the stable sort keeps events of
    // the same minute in their true order.
    events.reverse();
    events.sort_by_key(|event| event.time);
    for place in 0..events.len() {
        events[place].is_open = is_open(&events, place);
    }
    Ok(events)
}

fn is_open(events: &[Event], place: usize) -> Option<bool> {
    let Event { kind: start, channel, .. } = events[place];
    let end = match start {
        EventKind::ResidualLeakBegan => EventKind::ResidualLeakEnded,
        EventKind::ExtremeLeakBegan => EventKind::ExtremeLeakEnded,
        _ => return Some(false),
    };
    let count = |events: &[Event], kind| {
        events.iter().filter(|it| it.kind == kind && it.channel == channel).count()
    };
    // Leaks on two different inputs can both have no channel, and a full table may have dropped the
    // start of one. Such a leak has surely ended only if the table is not full and has as many ends
    // as starts.
    let all_have_ended = count(events, start) == count(events, end) && events.len() < LEAK_ENTRIES;
    match count(&events[place..], end) {
        0 => Some(true),
        _ => (channel.is_some() || all_have_ended).then_some(false),
    }
}

fn leak(settings: EventSettings, mut entry: Reader) -> Result<Option<Event>, Malformed> {
    let (flags, pulses) = (entry.byte()?, entry.word()?);
    let Some(time) = entry.optional_date()? else { return Ok(None) };
    let kind = match flags & 0b11 {
        0b11 => EventKind::ResidualLeakBegan,
        0b10 => EventKind::ResidualLeakEnded,
        0b01 => EventKind::ExtremeLeakBegan,
        _ => EventKind::ExtremeLeakEnded,
    };
    let channel = match (flags >> 6, settings.inputs) {
        (0, _) => Some(A),
        (_, Some(..=2)) => Some(B),
        (3, Some(_)) => Some(D),
        _ => None,
    };
    let weight = match channel {
        Some(channel) => settings.weights.get(channel),
        // The input is unknown, but the flow can be converted if all candidates have the same
        // weight.
        None => {
            let candidates = if settings.inputs.is_some() { 1..3 } else { 1..4 };
            let mut weights = Channel::ALL[candidates].iter().map(|&it| settings.weights.get(it));
            weights.next().flatten().filter(|&first| weights.all(|it| it == Some(first)))
        }
    };
    let flow = Amount::flow(pulses, weight, settings.step_minutes);
    let amount = (kind != EventKind::ExtremeLeakEnded).then_some(flow);
    Ok(Some(Event { time, kind, channel, amount, end: None, is_open: Some(false) }))
}

/// Decodes a WaveFlow's `88`, its last four backflows, in the table's order.
///
/// # Errors
///
/// If the payload has another layout or holds something impossible, or if it has entries and
/// [`backflow_by_flow`](EventSettings::backflow_by_flow) does not say how to read them.
pub fn backflow_events(settings: EventSettings, payload: &[u8]) -> Result<Vec<Event>, Malformed> {
    let entries = entries(payload, 0x88, BACKFLOW_ENTRIES, BACKFLOW_ENTRY_BYTES)?;
    // In both layouts, an empty entry has only zeros after its input and its amount.
    let filled = entries.take_while(|it| it[0] != NO_INPUT && it[3..].iter().any(|&it| it != 0));
    let events = filled.map(|entry| backflow(settings, Reader::within(payload, entry)));
    events.map_while(Result::transpose).collect()
}

fn backflow(settings: EventSettings, mut entry: Reader) -> Result<Option<Event>, Malformed> {
    let by_flow = settings
        .backflow_by_flow
        .ok_or_else(|| entry.malformed("backflow by a method that the module does not name"))?;
    let channel = [A, B].get(usize::from(entry.byte()?)).copied();
    let pulses = entry.word()?;
    let (time, end, amount) = if by_flow {
        let detection = SignedDuration::from_mins(entry.word()?.into());
        entry.take(4)?;
        let end = entry.optional_date()?;
        let start = end.map(|end| end.saturating_sub(detection));
        (start, end, Amount::unconverted(pulses, AmountUnit::PulsesPerPeriod))
    } else {
        let weight = channel.and_then(|channel| settings.weights.get(channel));
        (entry.optional_date()?, entry.optional_date()?, Amount::volume(pulses, weight))
    };
    let Some(time) = time else { return Ok(None) };
    entry.require(channel.is_some(), "backflow on an input that cannot detect it")?;
    entry.require(end.is_none_or(|end| time <= end), "a backflow that ends before it begins")?;
    let (kind, amount) = (EventKind::Backflow, Some(amount));
    Ok(Some(Event { time, kind, channel, amount, end, is_open: Some(false) }))
}

/// The months with backflow that `flags` names, when the module's clock shows `now`.
pub(in crate::modules) fn backflow_months(
    channel: Channel,
    flags: u16,
    now: DateTime,
) -> impl Iterator<Item = Event> {
    let this_month = now.first_of_month().start_of_day();
    (0..MONTHS).filter(move |ago| flags >> ago & 1 == 1).map(move |ago| Event {
        time: this_month.saturating_sub(Span::new().months(i64::from(ago))),
        kind: EventKind::BackflowInMonth,
        channel: Some(channel),
        amount: None,
        end: None,
        is_open: Some(false),
    })
}

fn entries(
    payload: &[u8],
    code: u8,
    count: usize,
    size: usize,
) -> Result<impl Iterator<Item = &[u8]>, Malformed> {
    let (_, mut reader) = Reader::open(payload, &[code])?;
    let table = reader.take(count * size)?;
    reader.finish().map(|()| table.chunks(size))
}
