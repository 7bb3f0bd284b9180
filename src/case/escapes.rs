//! Backslashes in double quotes, which TOML takes for escapes and a user of Windows for parts of a path.

pub(super) const BACKSLASH_ADVICE: &str =
    "in double quotes a backslash starts an escape; write a path with /, or put the text in single quotes";

/// Whether a TOML string, as it is written, holds an escape other than that of the backslash itself.
pub(super) fn has_escape(written: &str) -> bool {
    written.starts_with('"') && written.replace(r"\\", "").contains('\\')
}

/// Whether the `error` in parsing `text` lies in a string with such an escape.
pub(super) fn is_bad_escape(text: &str, error: &toml::de::Error) -> bool {
    let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
    let line = before.rsplit('\n').next().unwrap_or_default();
    // The last quote may be one that a closing backslash has escaped.
    let opening = line.rmatch_indices('"').find(|&(at, _)| !line[..at].ends_with('\\'));
    opening.is_some_and(|(at, _)| has_escape(&line[at..]))
}
