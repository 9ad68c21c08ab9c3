//! Hex dumps with offsets, as `xxd`, `hexdump`, `od` and Wireshark print them.

use wavecard::hex;

use crate::input::trim;

/// A `*` line stands for any number of repeated lines, so its expansion needs its own limit.
const MAX_BYTES: usize = 64 << 20;
const USUAL_WIDTH: usize = 16;

/// Returns the dump's bytes, or `None` unless the text is a dump with consistent offsets. The dump
/// may be an excerpt, and may have other text above and below it.
pub(super) fn parse(text: &str) -> Option<Vec<u8>> {
    let lines = text.lines().map(trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let lines: Vec<&str> = lines.collect();
    let is_data =
        |line: &&str| *line == "*" || split(line, 16).is_some() || hex::parse(line).is_ok();
    let lines = &lines[lines.iter().position(is_data)?..=lines.iter().rposition(is_data)?];
    // A single line has no second offset to confirm that its first word is an offset.
    let (offset, bytes) = split(lines[0], 16)?;
    let is_marked = offset == 0 || lines[0].split_whitespace().next()?.ends_with(':');
    if bytes.is_empty() || lines.len() == 1 && !is_marked {
        return None;
    }
    [16, 8, 10].into_iter().find_map(|radix| assemble(lines, radix))
}

fn assemble(lines: &[&str], radix: u32) -> Option<Vec<u8>> {
    let mut all = Vec::new();
    // A file may hold several dumps. These are the current dump's first offset and its start in
    // `all`.
    let (mut origin, mut base) = (split(lines[0], radix)?.0, 0);
    let (mut previous, mut squeezed, mut width) = (Vec::new(), false, None);
    for (number, line) in lines.iter().enumerate() {
        if *line == "*" {
            squeezed = true;
            continue;
        }
        let (offset, bytes) = split(line, radix)?;
        if offset == 0 {
            previous.truncate(width.unwrap_or(USUAL_WIDTH));
            all.append(&mut previous);
            (origin, base) = (0, all.len());
        }
        // The next offset says how much of a line was data, and not its text column.
        let place = Some(base + offset.checked_sub(origin)?).filter(|&place| place <= MAX_BYTES)?;
        let length =
            place.checked_sub(all.len()).filter(|&it| it > 0 || offset == 0 || number == 0)?;
        if std::mem::take(&mut squeezed) {
            previous.truncate(width.unwrap_or(USUAL_WIDTH));
            all.extend(previous.iter().cycle().take(length));
        } else {
            all.extend(
                previous
                    .get(..length)
                    .filter(|_| origin == 0 || length % 8 == 0 || bytes.is_empty())?,
            );
            width = width.or((length > 0).then_some(length));
        }
        previous = bytes;
    }
    all.extend(previous.iter().take(width.unwrap_or(usize::MAX)));
    Some(all)
}

/// A line's offset, and the hex that follows it.
fn split(line: &str, radix: u32) -> Option<(usize, Vec<u8>)> {
    let (label, rest) = line.split_once([' ', '\t']).unwrap_or((line, ""));
    let digits = label.trim_start_matches("0x").trim_end_matches([':', 'h']);
    let offset =
        usize::from_str_radix(digits, radix).ok().filter(|_| (4..=8).contains(&digits.len()))?;
    let rest = rest.trim_start().split(['|', '>']).next()?;
    let words_of_two_bytes = rest.split_whitespace().next().is_some_and(|word| word.len() == 4);
    let data = rest.split(if words_of_two_bytes { "  " } else { "   " }).next()?;
    let mut bytes = Vec::new();
    for mut word in data.split_whitespace().map_while(|word| hex::parse(word).ok()) {
        // `hexdump` and `od -x` print little-endian words. `xxd` does not, and has a colon.
        if words_of_two_bytes && matches!(label.len(), 6 | 7) && !label.ends_with(':') {
            word.reverse();
        }
        bytes.extend(word);
    }
    Some((offset, bytes))
}
