//! A list's `tank` column, which says whether a module of type 22 is a WaveTank. That cannot be
//! found out by radio.

use wavecard::modules::{Profile, ReadTarget};

use super::Listed;
use crate::terminal::warn;

/// Spreadsheets write a ticked box in the language of their user.
const YES: [&str; 9] = ["yes", "y", "true", "1", "x", "oui", "vrai", "ja", "wahr"];
const NO: [&str; 8] = ["no", "n", "false", "0", "non", "faux", "nein", "falsch"];

/// Converts a list to a campaign's targets. `is_tank` is the default for an empty `tank` cell.
pub(crate) fn read_targets(list: &[Listed], is_tank: bool) -> impl Iterator<Item = ReadTarget> {
    // A list may have a column of this name for something else, such as the tank's number.
    let unclear = list.iter().find_map(|listed| {
        Some((listed.line, listed.tank.as_deref().filter(|cell| yes_or_no(cell).is_none())?))
    });
    if let Some((line, cell)) = unclear {
        warn(format_args!(
            "the list's `tank` column is ignored, since line {line} has {cell:?} and not yes or no"
        ));
    }
    list.iter().map(move |listed| {
        let said = listed.tank.as_deref().filter(|_| unclear.is_none()).and_then(yes_or_no);
        let profile = Profile::default().with_tank(said.unwrap_or(is_tank));
        ReadTarget::new(listed.assignment(), profile)
    })
}

fn yes_or_no(cell: &str) -> Option<bool> {
    let is_among = |words: &[&str]| words.iter().any(|word| cell.eq_ignore_ascii_case(word));
    is_among(&YES).then_some(true).or(is_among(&NO).then_some(false))
}
