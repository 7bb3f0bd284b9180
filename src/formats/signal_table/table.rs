//! How a signal file lays out and spells its numbers.

use super::COLUMNS;
use crate::units::{self, Dimension, Unit};

/// The earlier wins where two fit equally. A space stands for any run of blanks.
pub const SEPARATORS: [char; 5] = [';', '\t', ',', '|', ' '];

/// The layout is taken from the last rows, which are past any title.
const ROWS_EXAMINED: usize = 200;

pub struct Table {
    pub separator: char,
    pub columns: [usize; 2],
    pub dimensions: [Dimension; 2],
    /// Of the numbers that carry none themselves.
    pub units: [Unit; 2],
    /// The first number with a decimal mark, and that mark.
    marked: Option<(String, char)>,
    /// Whether some number's mark cannot be a thousands separator.
    mark_is_decimal: bool,
}

impl Table {
    pub fn detect(text: &str, dimensions: [Dimension; 2]) -> Result<Self, String> {
        let rows = || text.lines().rev().filter(|line| line.contains(|c: char| c.is_ascii_digit())).take(ROWS_EXAMINED);
        let filled_columns = |line: &str, separator| {
            let cells = split(line, separator);
            // Some oscilloscopes list their settings to the left of the samples, beyond an empty column.
            let end = cells.iter().rposition(|cell| !cell.is_empty())? + 1;
            let numbers = cells[..end].iter().rev().take_while(|cell| cell.is_empty() || is_number(cell)).count();
            let mut filled: Vec<usize> = (end - numbers..end).filter(|&column| !cells[column].is_empty()).collect();
            if numbers < end {
                filled.retain(|&column| cells[end - numbers..column].contains(&""));
            }
            Some(filled).filter(|filled| filled.len() >= 2)
        };
        let fit = |separator: &char| rows().filter_map(|line| filled_columns(line, *separator)).count();
        let separator = SEPARATORS.into_iter().rev().max_by_key(fit).unwrap_or(',');
        let Some(filled) = rows().find_map(|line| filled_columns(line, separator)) else {
            return Err("no row holds just a time and a value; it needs two columns of numbers, and no other".into());
        };
        let columns = [filled[0], filled[1]];
        Ok(Self { separator, columns, dimensions, units: [Unit::ONE; 2], marked: None, mark_is_decimal: false })
    }

    pub fn starts_with_time(&self, cells: &[&str]) -> bool {
        cells.get(self.columns[0]).is_some_and(|cell| is_number(cell))
    }

    /// For the row just above the first sample, which must not be dropped as a title if it was a sample.
    pub fn looks_like_sample(&self, cells: &[&str]) -> bool {
        let [time, value] = self.columns.map(|column| cells.get(column).copied().unwrap_or_default());
        let is_numeric =
            |cell: &str| cell.starts_with(|c: char| c.is_numeric() || c == '#') || cell.parse::<f64>().is_ok();
        is_number(value) || (is_numeric(time) && !value.is_empty())
    }

    /// What stands to the left of a sample, where there are columns there.
    pub fn margin(&self, line: &str) -> Option<String> {
        let cells = (self.columns[0] > 0).then(|| split(line, self.separator))?;
        Some(cells.get(..self.columns[0])?.join(","))
    }

    pub fn wrong_unit(&self, column: usize, text: &str) -> String {
        format!("`{text}` gives the {} a wrong or unknown unit; {}", COLUMNS[column], self.dimensions[column].advice())
    }

    pub fn sample(&mut self, cells: &[&str]) -> Result<[f64; 2], String> {
        let count = cells.iter().skip(self.columns[0]).filter(|cell| !cell.is_empty()).count();
        if count > 2 {
            let commas = if self.separator == ',' { " (with decimal commas, separate them by `;`)" } else { "" };
            return Err(format!("it has {count} columns; keep two, the time and the value{commas}"));
        }
        let [time, value] = [0, 1].map(|column| self.number(column, cells.get(self.columns[column]).unwrap_or(&"")));
        Ok([time?, value?])
    }

    fn number(&mut self, column: usize, cell: &str) -> Result<f64, String> {
        if cell.is_empty() {
            return Err(format!("the {} is missing", COLUMNS[column]));
        }
        for mark in cell.chars().filter(|&c| c == '.' || c == ',') {
            let (first, known) = self.marked.get_or_insert_with(|| (cell.into(), mark));
            if mark != *known {
                return Err(format!("`{cell}` and `{first}` mix points and commas; use one, and only for decimals"));
            }
            self.mark_is_decimal = self.mark_is_decimal || !could_be_thousands(cell, mark);
        }
        let number = match units::parse(&cell.replace(',', ".")) {
            Ok((number, None)) => self.units[column].to_si(number),
            Ok((number, Some(dimension))) if dimension == self.dimensions[column] => number,
            Ok(_) => return Err(self.wrong_unit(column, cell)),
            Err(_) => f64::NAN,
        };
        Some(number).filter(|number| number.is_finite()).ok_or_else(|| format!("`{cell}` is not a finite number"))
    }

    /// Semicolons go with decimal commas, and other separators with decimal points. The other mark needs proof.
    pub fn require_unambiguous_marks(&self) -> Result<(), String> {
        match &self.marked {
            Some((cell, mark)) if !self.mark_is_decimal && (*mark == ',') != (self.separator == ';') => Err(format!(
                "the `{mark}` in `{cell}` may mark decimals or thousands; save it with commas between the columns, \
                 decimal points and no thousands separator"
            )),
            _ => Ok(()),
        }
    }
}

fn could_be_thousands(cell: &str, mark: char) -> bool {
    cell.trim_start_matches(['+', '-']).split_once(mark).is_some_and(|(whole, rest)| {
        let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && digits == 3 && !rest.contains(['e', 'E'])
    })
}

/// With either decimal mark, and with or without a unit.
pub fn is_number(cell: &str) -> bool {
    !cell.ends_with(',') && units::parse(&cell.replace(',', ".")).is_ok()
}

/// The cells of a row, without their blanks and quotes.
pub fn split(line: &str, separator: char) -> Vec<&str> {
    let mut quoted = false;
    let cells = line.split(|c: char| {
        quoted ^= c == '"';
        !quoted && (c == separator || (separator == ' ' && c.is_whitespace()))
    });
    let cells = cells.map(|cell| cell.trim().trim_matches(['"', '\'']).trim());
    cells.filter(|cell| separator != ' ' || !cell.is_empty()).collect()
}
