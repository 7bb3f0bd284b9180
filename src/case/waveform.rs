//! A signal's samples, from a table as spreadsheets and oscilloscopes save it.

use std::borrow::Cow;

use super::units::{self, Dimension, TIME, Unit};

pub(super) const LARGEST_SIGNAL_FILE: u64 = 256 << 20;

/// The earlier wins where two fit equally. A space stands for any run of blanks.
const SEPARATORS: [char; 5] = [';', '\t', ',', '|', ' '];

/// The layout is taken from the last rows, which are past any title.
const ROWS_EXAMINED: usize = 200;

const LONGEST_ROW: usize = 1 << 16;

/// Headers of a column that counts the samples.
const COUNTERS: [&str; 6] = ["sequence", "index", "sample", "samples", "increment", "no."];

/// At least two samples, at times that do not fall. Two at one time make a jump.
#[derive(Debug, PartialEq)]
pub(super) struct Waveform {
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

impl Waveform {
    /// Linear between the samples, and constant outside them.
    pub fn value(&self, time: f64) -> f64 {
        match self.times.partition_point(|&sample| sample <= time) {
            0 => self.values[0],
            next if next == self.times.len() => self.values[next - 1],
            next => {
                let fraction = (time - self.times[next - 1]) / (self.times[next] - self.times[next - 1]);
                (1.0 - fraction) * self.values[next - 1] + fraction * self.values[next]
            }
        }
    }

    /// The values have this `dimension`. The error names the line.
    pub fn parse(text: &str, dimension: Dimension) -> Result<Self, String> {
        if let Some(index) = text.lines().position(|line| line.len() > LONGEST_ROW) {
            return Err(format!("line {} is longer than the limit of {LONGEST_ROW} bytes", index + 1));
        }
        let text = &if text.is_ascii() { Cow::Borrowed(text) } else { text.chars().map(half_width).collect() };
        let mut table = Table::detect(text, dimension)?;
        let mut waveform = Self { times: Vec::new(), values: Vec::new() };
        let (mut titles, mut damaged) = (Vec::new(), None);
        let on_line = |index: usize| move |cause: String| format!("line {}: {cause}", index + 1);
        for (index, line) in text.lines().enumerate() {
            let comment = comment(line);
            let cells = split(comment.unwrap_or(line), table.separator);
            if cells.iter().all(|cell| cell.is_empty()) {
                continue;
            }
            if waveform.times.is_empty() {
                if comment.is_some() || !cells.get(table.columns[0]).is_some_and(|cell| is_number(cell)) {
                    titles.push((index, comment.unwrap_or(line)));
                    if comment.is_none() {
                        damaged = table.looks_like_sample(&cells).then_some(index);
                    }
                    continue;
                }
                if let Some(index) = damaged {
                    let cause = "the time is missing or no number; if this is a title, put a header under it";
                    return Err(on_line(index)(cause.into()));
                }
                for (position, &(index, title)) in titles.iter().enumerate() {
                    table.read_title(title, titles.len() - position).map_err(on_line(index))?;
                }
            }
            if comment.is_none() {
                table.sample(&cells).and_then(|sample| waveform.push(sample)).map_err(on_line(index))?;
            }
        }
        table.require_unambiguous_marks()?;
        if waveform.times.len() < 2 {
            return Err("it needs at least two rows of a time and a value".into());
        }
        Ok(waveform)
    }

    fn push(&mut self, [time, value]: [f64; 2]) -> Result<(), String> {
        match self.times[..] {
            [.., last] if time < last => return Err(format!("the time falls, from {last:e} s to {time:e} s")),
            [.., earlier, _] if time == earlier => {
                return Err(format!("a third row is at {time:e} s; save the times with more digits"));
            }
            _ => {}
        }
        self.times.push(time);
        self.values.push(value);
        Ok(())
    }
}

/// How a file lays out and spells its numbers. Pairs are for the time and the value.
struct Table {
    separator: char,
    columns: [usize; 2],
    dimensions: [Dimension; 2],
    units: [Unit; 2],
    /// The first number with a decimal mark, and that mark.
    marked: Option<(String, char)>,
    /// Whether some number's mark cannot be a thousands separator.
    mark_is_decimal: bool,
}

impl Table {
    fn detect(text: &str, dimension: Dimension) -> Result<Self, String> {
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
        let (columns, dimensions) = ([filled[0], filled[1]], [TIME, dimension]);
        Ok(Self { separator, columns, dimensions, units: [Unit::ONE; 2], marked: None, mark_is_decimal: false })
    }

    /// For the row just above the first sample, which must not be dropped as a title if it was a sample.
    fn looks_like_sample(&self, cells: &[&str]) -> bool {
        let [time, value] = self.columns.map(|column| cells.get(column).copied().unwrap_or_default());
        let is_numeric =
            |cell: &str| cell.starts_with(|c: char| c.is_numeric() || c == '#') || cell.parse::<f64>().is_ok();
        is_number(value) || (is_numeric(time) && !value.is_empty())
    }

    /// Takes the units from a row that stands `height` rows above the first sample.
    fn read_title(&mut self, line: &str, height: usize) -> Result<(), String> {
        let mut cells = split(line, self.separator);
        if let [setting, symbol, ..] = cells[..]
            && let Some(column) =
                ["horizontal units", "vertical units"].iter().position(|name| setting.eq_ignore_ascii_case(name))
        {
            return self.set_unit(column, symbol);
        }
        if self.separator == ' '
            && let Some(end) = line.find([')', ']'])
        {
            cells = vec![line[..=end].trim(), line[end + 1..].trim()];
        }
        let headers = self.columns.map(|column| cells.get(column).copied().unwrap_or_default());
        let is_setting = headers[1].starts_with(|c: char| c.is_ascii_digit() || c == '-' || c == '+');
        if height > 2 || headers.contains(&"") || (is_setting && !headers[0].eq_ignore_ascii_case("x-axis")) {
            return Ok(());
        }
        if height == 1 && COUNTERS.iter().any(|name| headers[0].eq_ignore_ascii_case(name)) {
            return Err(format!("the column `{}` counts the samples; the first column must be the time", headers[0]));
        }
        let first_word =
            |header: &str| header.split([' ', '(', '[', '/', '_']).next().unwrap_or_default().to_lowercase();
        let is_time = |header: &str| ["t", "time"].contains(&first_word(header).as_str());
        if height == 1 && is_time(headers[1]) && !is_time(headers[0]) {
            return Err("the first column must be the time, and the second the value".into());
        }
        for (column, header) in headers.into_iter().enumerate() {
            let in_brackets = header.strip_suffix([')', ']']).and_then(|header| header.rsplit_once(['(', '[']));
            match in_brackets {
                Some((_, symbol)) if height == 1 || Unit::parse(symbol).is_some() => self.set_unit(column, symbol)?,
                Some(_) => {}
                None => self.set_unit_from_ending(column, header)?,
            }
        }
        Ok(())
    }

    /// As in `ns`, `t/ns`, `time_ns` and `time in ns`.
    fn set_unit_from_ending(&mut self, column: usize, header: &str) -> Result<(), String> {
        let starts = header.match_indices(['/', '_', ' ', ',', '-']).map(|(at, _)| at + 1);
        let endings = || std::iter::once(0).chain(starts.clone()).map(|start| &header[start..]);
        let fits = |symbol: &&str| Unit::parse(symbol).is_some_and(|unit| unit.dimension == self.dimensions[column]);
        // A lone letter of another dimension, as in `channel A`, is just a name.
        let is_unit =
            |symbol: &&str| symbol.len() > 1 && Unit::parse(symbol).is_some_and(|unit| unit.dimension.name().is_some());
        // `NS` and `mv` were meant as units, but letter case tells milli from mega.
        let is_miswritten = |symbol: &&str| {
            let spellings =
                [symbol.to_lowercase(), symbol.replace('v', "V"), symbol.replace("PA", "Pa").replace("pa", "Pa")];
            symbol.len() > 1 && spellings.iter().any(|spelling| fits(&spelling.as_str()))
        };
        match endings().find(fits).or_else(|| endings().find(|symbol| is_unit(symbol) || is_miswritten(symbol))) {
            Some(symbol) => self.set_unit(column, symbol),
            None => Ok(()),
        }
    }

    fn set_unit(&mut self, column: usize, symbol: &str) -> Result<(), String> {
        if symbol.trim() == "MV" {
            return Err("`MV` may be millivolts in capitals; write `mV`, or give the values in volts".into());
        }
        let unit = Unit::parse(symbol).filter(|unit| unit.dimension == self.dimensions[column]);
        self.units[column] = unit.ok_or_else(|| self.wrong_unit(column, symbol))?;
        Ok(())
    }

    fn wrong_unit(&self, column: usize, text: &str) -> String {
        let (name, advice) = (["time", "value"][column], self.dimensions[column].advice());
        format!("`{text}` gives the {name} a wrong or unknown unit; {advice}")
    }

    fn sample(&mut self, cells: &[&str]) -> Result<[f64; 2], String> {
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
            return Err(format!("the {} is missing", ["time", "value"][column]));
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
    fn require_unambiguous_marks(&self) -> Result<(), String> {
        match &self.marked {
            Some((cell, mark)) if !self.mark_is_decimal && (*mark == ',') != (self.separator == ';') => Err(format!(
                "the `{mark}` in `{cell}` may mark decimals or thousands; save it with commas between the columns, \
                 decimal points and no thousands separator"
            )),
            _ => Ok(()),
        }
    }
}

/// What follows a comment's mark. A spreadsheet's `#N/A` or `#DIV/0!` is a damaged cell instead.
fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let is_error = ["#N/A", "#DIV/", "#VALUE!", "#NUM!", "#REF!", "#NAME?"].iter().any(|error| line.starts_with(error));
    ["#", "%", "//"].iter().find_map(|mark| line.strip_prefix(mark)).filter(|_| !is_error)
}

/// East Asian keyboards give full-width forms of the ASCII characters.
fn half_width(character: char) -> char {
    match u32::from(character) {
        code @ 0xff01..=0xff5e => char::from((code - 0xfee0) as u8),
        _ => character,
    }
}

fn could_be_thousands(cell: &str, mark: char) -> bool {
    cell.trim_start_matches(['+', '-']).split_once(mark).is_some_and(|(whole, rest)| {
        let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && digits == 3 && !rest.contains(['e', 'E'])
    })
}

/// With either decimal mark, and with or without a unit.
fn is_number(cell: &str) -> bool {
    !cell.ends_with(',') && units::parse(&cell.replace(',', ".")).is_ok()
}

/// The cells of a row, without their blanks and quotes.
fn split(line: &str, separator: char) -> Vec<&str> {
    let mut quoted = false;
    let cells = line.split(|c: char| {
        quoted ^= c == '"';
        !quoted && (c == separator || (separator == ' ' && c.is_whitespace()))
    });
    let cells = cells.map(|cell| cell.trim().trim_matches(['"', '\'']).trim());
    cells.filter(|cell| separator != ' ' || !cell.is_empty()).collect()
}
