//! Messages on standard error, and escaping text so that it cannot control a terminal.

use std::fmt::{self, Write as _};
use std::io::{self, IsTerminal, Write};
use std::sync::LazyLock;

use indicatif::MultiProgress;

pub(crate) static STDOUT_IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stdout().is_terminal());
pub(crate) static STDERR_IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stderr().is_terminal());

/// The progress bars that are on the screen.
pub(crate) static SCREEN: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Runs `print` with any progress bar hidden. Without a terminal there is no bar, so the lock is
/// not taken: a write to a full pipe would hold it indefinitely.
pub(crate) fn with_bar_hidden<T>(print: impl FnOnce() -> T) -> T {
    if *STDERR_IS_TERMINAL { SCREEN.suspend(print) } else { print() }
}

/// Prints a line on standard error. A write error is ignored, so that it does not stop the results.
pub(crate) fn say(message: impl fmt::Display) {
    // One write for the whole line, since results may go to the same file from another thread.
    with_bar_hidden(|| drop(io::stderr().write_all(format!("{message}\n").as_bytes())));
}

pub(crate) fn warn(message: impl fmt::Display) {
    say(format_args!("warning: {}", escape_for_terminal(&message.to_string())));
}

/// Whether a terminal would act on `c` instead of showing it.
fn is_terminal_control(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Escapes line breaks and all other characters that a terminal would act on.
pub(crate) fn escape_for_terminal(text: &str) -> String {
    replace_controls(text, |shown, c| write!(shown, "{}", c.escape_default()))
}

/// Escapes the remaining control characters in `json`. JSON escapes only the first 32, but
/// terminals act on others too.
pub(crate) fn escape_controls(json: &str) -> String {
    replace_controls(json, |shown, c| write!(shown, "\\u{:04x}", u32::from(c)))
}

fn replace_controls(text: &str, escape: fn(&mut String, char) -> fmt::Result) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if !is_terminal_control(c) || escape(&mut shown, c).is_err() {
            shown.push(c);
        }
    }
    shown
}
