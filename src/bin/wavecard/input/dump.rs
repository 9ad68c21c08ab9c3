//! Hex dumps with offsets, as `xxd`, `hexdump`, `od` and Wireshark print them.

use wavecard::hex;

/// A `*` line may stand for any amount, so its expansion needs a limit of its own.
const MAX_BYTES: usize = 64 << 20;
const USUAL_WIDTH: usize = 16;

/// `None` unless the text is such a dump, with offsets that add up.
pub(super) fn parse(text: &str) -> Option<Vec<u8>> {
    let lines =
        text.lines().map(super::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let is_first = |line: &&str| {
        split(line, 16).is_some_and(|(offset, bytes)| offset == 0 && !bytes.is_empty())
    };
    let is_title = |line: &&str| !is_first(line) && hex::parse(line).is_err();
    let lines: Vec<&str> = lines.skip_while(is_title).collect();
    lines.first().filter(|line| is_first(line))?;
    [16, 8, 10].into_iter().find_map(|radix| assemble(&lines, radix))
}

fn assemble(lines: &[&str], radix: u32) -> Option<Vec<u8>> {
    let mut all = Vec::new();
    // Where the dump that is being read began, since a file may hold several.
    let mut base = 0;
    let (mut previous, mut squeezed, mut width) = (Vec::new(), false, None);
    for line in lines {
        if *line == "*" {
            squeezed = true;
            continue;
        }
        let (offset, bytes) = split(line, radix)?;
        if offset == 0 {
            previous.truncate(width.unwrap_or(USUAL_WIDTH));
            all.append(&mut previous);
            base = all.len();
        }
        // The next offset says how much of a line was data, and not its text column.
        let length =
            (base + offset).checked_sub(all.len()).filter(|_| base + offset <= MAX_BYTES)?;
        if std::mem::take(&mut squeezed) {
            previous.truncate(width.unwrap_or(USUAL_WIDTH));
            all.extend(previous.iter().cycle().take(length));
        } else {
            all.extend(previous.get(..length)?);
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
        // Plain `hexdump` and `od -x` print little-endian words.
        if words_of_two_bytes && label.len() == 7 {
            word.reverse();
        }
        bytes.extend(word);
    }
    Some((offset, bytes))
}
