//! Readers of the files that other programs write. Errors are phrases, to which the caller adds the place.

pub(crate) mod gdsii;
pub(crate) mod signal_table;
pub(crate) mod text;
