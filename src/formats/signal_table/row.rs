//! A row of a header, cut into the headings of the two columns.

use super::table::{SEPARATORS, Table, is_number};
use super::terms::{Mention, Term, terms};
use super::vocabulary::{COUNTERS, TIME_NAMES};
use crate::units::TIME;

pub struct Row<'a> {
    pub cells: [&'a str; 2],
    /// Its other cells.
    pub rest: String,
    /// Whether it is plain where one heading ends and the other begins.
    pub is_aligned: bool,
}

impl<'a> Row<'a> {
    /// A header need not have the separator of the samples.
    pub fn split(text: &'a str, table: &Table) -> Option<Self> {
        let has_spaces = table.separator == ' ';
        let as_samples = Self::of(cells(text, &table.separator.to_string()), table.columns).filter(|_| !has_spaces);
        if as_samples.as_ref().is_some_and(|row| !row.cells.contains(&"")) {
            return as_samples;
        }
        let text = text.trim_start_matches(|c: char| c.is_whitespace() || "#%*!;".contains(c));
        let by_separators = SEPARATORS.iter().filter_map(|separator| {
            let cells = cells(text, &separator.to_string().replace(' ', "  "));
            Self::of(cells.into_iter().filter(|cell| !cell.is_empty()).collect(), [0, 1])
        });
        let by_words = Self::split_words(text).map(|row| Self { is_aligned: row.is_aligned && has_spaces, ..row });
        let rows = by_separators.chain(by_words);
        let rows = rows.filter(|row| has_spaces || has_time_unit(row.cells[0]) || names_time(row.cells[0]));
        // The time's heading ends soon after its unit.
        let length = |row: &Self| if has_time_unit(row.cells[0]) { row.cells[0].len() } else { usize::MAX };
        rows.min_by_key(length).or(as_samples)
    }

    fn of(cells: Vec<&'a str>, columns: [usize; 2]) -> Option<Self> {
        let others = cells.iter().enumerate().filter(|(column, _)| !columns.contains(column));
        let rest = others.map(|(_, cell)| *cell).collect::<Vec<_>>().join(",");
        Some(Self { cells: [cells.get(columns[0])?, cells.get(columns[1])?], rest, is_aligned: true })
    }

    /// With single spaces alone to go by, the time's heading ends after its name and its unit.
    fn split_words(text: &'a str) -> Option<Self> {
        let words: Vec<&str> = cells(text, " ").into_iter().filter(|word| !word.is_empty()).collect();
        let name = words.iter().take(2).position(|word| names_time(word)).unwrap_or(0);
        let continues = |pair: &[&str]| {
            let is_unit = matches!(&terms(pair[1], &[TIME])[..], [Term::Unit(unit)] if unit.fits(TIME));
            pair[0].ends_with('/')
                || pair.contains(&"in")
                || pair[1].starts_with(['(', '[', '/']) && !pair[0].ends_with([')', ']'])
                || is_unit
        };
        let count = name + 1 + words.get(name..)?.windows(2).take_while(|pair| continues(pair)).count();
        let (time, value) = text.split_at(words.get(count)?.as_ptr().addr() - text.as_ptr().addr());
        let value_words = words[count + 1..].iter().filter(|word| !word.starts_with(['(', '['])).count();
        Some(Self { cells: [time.trim(), value.trim()], rest: String::new(), is_aligned: value_words == 0 })
    }

    /// As `Sample interval (ns),2` and `Time,10:42` are. An oscilloscope may call a channel `1`.
    pub fn is_setting(&self) -> bool {
        let [time, value] = self.cells;
        let is_just_time = || terms(time, &[TIME]).iter().filter_map(Term::name).all(|name| TIME_NAMES.has(name));
        let is_channel = matches!(value.as_bytes(), [b'1'..=b'8']) && is_just_time();
        let after_digits = value.trim_start_matches(|character: char| character.is_ascii_digit());
        let is_date = matches!(after_digits.as_bytes(), [b':' | b'/', b'0'..=b'9', ..]);
        let is_scale = value.starts_with(|character: char| character.is_ascii_digit()) && value.ends_with("/div");
        is_number(time) || (is_number(value) && !is_channel) || is_date || is_scale
    }

    pub fn require_time_first(&self) -> Result<(), String> {
        let [time, value] = self.cells;
        if COUNTERS.has(&time.to_lowercase()) {
            return Err(format!("the column `{time}` counts the samples; the first column must be the time"));
        }
        let starts_with_time = terms(value, &[]).first().and_then(Term::name).is_some_and(|name| TIME_NAMES.has(name));
        if starts_with_time && !names_time(time) && !has_time_unit(time) {
            return Err("the first column must be the time, and the second the value".into());
        }
        Ok(())
    }
}

/// The parts of a title between the separators that are in neither quotes nor brackets, as in `V(a,b)`.
fn cells<'a>(text: &'a str, separator: &str) -> Vec<&'a str> {
    let mut cells = Vec::new();
    let mut start = 0;
    let mut depth = 0_usize;
    let mut quoted = false;
    for (at, character) in text.char_indices() {
        quoted ^= character == '"';
        depth = (depth + usize::from("([".contains(character))).saturating_sub(usize::from(")]".contains(character)));
        if at >= start && depth == 0 && !quoted && text[at..].starts_with(separator) {
            cells.push(&text[start..at]);
            start = at + separator.len();
        }
    }
    cells.push(&text[start..]);
    cells.into_iter().map(|cell| cell.trim().trim_matches(['"', '\'']).trim()).collect()
}

pub fn names_time(heading: &str) -> bool {
    terms(heading, &[TIME]).iter().take(2).filter_map(Term::name).any(|name| TIME_NAMES.has(name))
}

pub fn has_time_unit(heading: &str) -> bool {
    let terms = terms(heading, &[TIME]);
    let is_unit = |unit: &Mention| unit.fits(TIME) && (unit.is_marked || unit.symbol != "second");
    terms.iter().take_while(|term| !matches!(term, Term::Number)).filter_map(Term::mention).any(is_unit)
}
