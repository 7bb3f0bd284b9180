//! Text as editors and instruments save it: any common encoding, and any line ends.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Completes a sentence about text whose encoding is a guess.
pub(crate) const GUESSED: &str = "is not UTF-8, and was read as Latin-1";

pub(crate) struct Decoded {
    pub text: String,
    /// Nothing tells Latin-1 from the other encodings of one byte a character.
    pub is_guessed: bool,
}

/// A byte-order mark decides. Without one, zero bytes mean UTF-16, and what is not UTF-8 is Latin-1.
pub(crate) fn decode(bytes: &[u8]) -> Result<Decoded, String> {
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err("it is in UTF-32; save it as UTF-8".into());
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let text = encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
        .ok_or_else(|| format!("it starts as {} but does not go on so", encoding.name()))?;
    // DOS ends a file with Ctrl-Z, and some instruments pad it with zeros.
    let text = text.trim_end_matches(['\x1a', '\0']);
    if text.contains('\0') {
        return Err("it is not a text file".into());
    }
    Ok(Decoded { text: with_plain_line_ends(text), is_guessed: encoding == WINDOWS_1252 })
}

/// A name in a binary file, which is UTF-8 or else Latin-1.
pub(crate) fn decode_name(bytes: &[u8]) -> Decoded {
    match str::from_utf8(bytes) {
        Ok(text) => Decoded { text: text.into(), is_guessed: false },
        Err(_) => Decoded { text: WINDOWS_1252.decode_without_bom_handling(bytes).0.into(), is_guessed: true },
    }
}

fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let start = &bytes[..bytes.len().min(256)];
    let zeros = |parity: usize| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > 4 * even => UTF_16LE,
        (even, odd) if even > 4 * odd => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

pub(crate) fn with_plain_line_ends(text: &str) -> String {
    text.trim_start_matches('\u{feff}').replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}
