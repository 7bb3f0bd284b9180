//! Where in the case a value stands, for messages.

use crate::error::Error;

/// A span of the case file, or the `--set` that replaced it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Place {}

impl Place {
    /// Bad input: `message` says what is wrong, and `label` stands under the quoted source.
    pub fn error(&self, message: impl AsRef<str>, label: impl AsRef<str>) -> Error {
        Error::input(format!("{}: {}", message.as_ref(), label.as_ref()))
    }
}
