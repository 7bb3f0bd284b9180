//! CSV files of numbers under one header line.

use std::fmt::Write;
use std::path::Path;

use super::folder::unreadable;
use crate::error::Result;
use crate::sampling::Table;

/// Users' text as one cell. A spreadsheet takes a cell that starts with `=`, `+`, `-` or `@` for a formula, unless an
/// apostrophe comes first.
pub(crate) fn text_cell(text: &str) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    let text = format!("{}{}", if is_formula { "'" } else { "" }, text.replace(char::is_control, " "));
    if text.contains([',', ';', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

/// Adds a number with 15 significant digits.
pub(crate) fn push_number(text: &mut String, value: f64) {
    // Adding zero turns -0 into 0. Writing to a string cannot fail.
    write!(text, "{:.14e}", value + 0.0).ok();
}

/// Adds a whole line of numbers.
pub(crate) fn push_row(text: &mut String, values: impl IntoIterator<Item = f64>) {
    for (index, value) in values.into_iter().enumerate() {
        text.extend((index > 0).then_some(','));
        push_number(text, value);
    }
    text.push('\n');
}

impl Table {
    /// Reads on this rank alone. A last line that a killed job left unfinished is dropped.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|error| unreadable(path, error))?;
        let whole_lines = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        let mut reader = csv::Reader::from_reader(&bytes[..whole_lines]);
        let header = reader.headers().map_err(|error| unreadable(path, error))?;
        let names: Vec<String> = header.iter().map(|name| without_apostrophe(name).into()).collect();
        let mut columns = vec![Vec::new(); names.len()];
        let mut row = csv::StringRecord::new();
        while reader.read_record(&mut row).map_err(|error| unreadable(path, error))? {
            for (column, cell) in columns.iter_mut().zip(&row) {
                let line = column.len() + 2;
                column
                    .push(cell.parse().map_err(|_| unreadable(path, format!("{cell:?} in line {line} is no number")))?);
            }
        }
        if names.is_empty() { Err(unreadable(path, "it is empty")) } else { Ok(Self { names, columns }) }
    }
}

fn without_apostrophe(name: &str) -> &str {
    name.strip_prefix('\'').filter(|rest| rest.trim_start().starts_with(['=', '+', '-', '@'])).unwrap_or(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text_and_come_back_as_they_were() {
        let names = ["t", "=1+1", "a,b", "say \"x\"", "-x;y", "'quoted'"];
        let mut text = names.map(text_cell).join(",") + "\n";
        assert_eq!(text, "t,'=1+1,\"a,b\",\"say \"\"x\"\"\",\"'-x;y\",'quoted'\n");
        push_row(&mut text, [0.0, -0.0, 1.25e-11, 1.0 / 3.0, -2e300, 5.0]);
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text + "1.0,2.").unwrap();
        let table = Table::read(file.path()).unwrap();
        assert_eq!(table.names, names);
        assert_eq!(table.columns.concat(), [0.0, 0.0, 1.25e-11, 0.333333333333333, -2e300, 5.0]);
    }
}
