//! Bytes as a string with escapes, which is how strace and Python print them.

/// Appends the bytes of the literal that begins `text`, and gives its length with the quotes.
pub(super) fn parse(text: &str, bytes: &mut Vec<u8>) -> Option<usize> {
    let (quote, body) = match text.as_bytes() {
        [b'b', quote @ (b'"' | b'\''), body @ ..] => (*quote, body),
        // Escapes with spaces or commas between them are a list, whose separators are not data.
        [_, b'\\', b'x', _, _, b' ' | b',', ..] => return None,
        [quote @ (b'"' | b'\''), body @ ..] if matches!(body, [b'\\', b'x' | b'0'..=b'7', ..]) => {
            (*quote, body)
        }
        _ => return None,
    };
    let mut rest = body;
    // A line that is cut short has no closing quote.
    while let Some((&first, tail)) = rest.split_first() {
        rest = tail;
        match first {
            b'\\' => bytes.extend(escape(&mut rest)),
            _ if first == quote => break,
            _ => bytes.push(first),
        }
    }
    Some(text.len() - rest.len())
}

/// Takes what follows a backslash. An escape that is cut or unknown gives no byte.
fn escape(rest: &mut &[u8]) -> Option<u8> {
    let octal = rest.iter().take(3).take_while(|digit| matches!(digit, b'0'..=b'7')).count();
    let number = |digits, radix| u8::from_str_radix(std::str::from_utf8(digits).ok()?, radix).ok();
    let (byte, length) = match **rest {
        [b'x', high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => {
            (number(&rest[1..3], 16), 3)
        }
        [b'x', ..] => (None, rest.len().min(2)),
        [b'0'..=b'7', ..] => (number(&rest[..octal], 8), octal),
        [mark @ (b'\\' | b'"' | b'\''), ..] => (Some(mark), 1),
        [letter, ..] => ((7..).zip(*b"abtnvfr").find(|it| it.1 == letter).map(|it| it.0), 1),
        [] => (None, 0),
    };
    *rest = &rest[length..];
    byte
}
