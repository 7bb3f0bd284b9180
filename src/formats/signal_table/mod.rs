//! A signal's samples, from a table as spreadsheets and oscilloscopes save it.
//!
//! `table` reads the rows of numbers. `header` sorts the rows above them into `headings` and `remarks`, and both are
//! read as `terms` for `clues` to the units. A unit that may be a column's is used or refused. It is passed over only
//! where it belongs to a number, as in `Sample interval: 2 ns`, or stands in a remark while a heading gives another.

mod clues;
mod header;
mod headings;
mod remarks;
mod row;
mod table;
mod terms;
#[cfg(test)]
mod tests;
mod vocabulary;

use std::borrow::Cow;

use self::header::Title;
use self::table::{Table, split};
use crate::units::{Dimension, TIME, Unit};

const LONGEST_ROW: usize = 1 << 16;

/// Bytes of titles and comments. Each word of them is examined for a unit.
const MOST_TEXT: usize = 4 << 20;

/// What messages call the two columns. Every pair in this module is in this order.
const COLUMNS: [&str; 2] = ["time", "value"];

/// At least two samples, at times that do not fall. Two at one time make a jump.
#[derive(Debug, PartialEq)]
pub(crate) struct Waveform {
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
        let mut table = Table::detect(text, [TIME, dimension])?;
        let titles = titles(text, &table)?;
        let header_lines = titles.last().map_or(0, |title| title.index + 1);
        let body = || text.lines().enumerate().skip(header_lines);

        let remarks = body().filter_map(|(index, line)| {
            let remark = comment(line).map(Cow::from).or_else(|| table.margin(line).map(Cow::from))?;
            has_words(&remark).then_some((index, remark))
        });
        table.units = units(&titles, remarks.collect(), &table)?;

        let mut waveform = Self { times: Vec::new(), values: Vec::new() };
        for (index, line) in body().filter(|(_, line)| comment(line).is_none()) {
            let cells = split(line, table.separator);
            if cells.iter().any(|cell| !cell.is_empty()) {
                table.sample(&cells).and_then(|sample| waveform.push(sample)).map_err(|cause| on_line(index, cause))?;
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

/// The rows above the first sample that are not empty.
fn titles<'a>(text: &'a str, table: &Table) -> Result<Vec<Title<'a>>, String> {
    let mut titles = Vec::new();
    let mut damaged = None;
    for (index, line) in text.lines().enumerate() {
        if let Some(text) = comment(line) {
            titles.push(Title { index, text, is_comment: true });
            continue;
        }
        let cells = split(line, table.separator);
        if table.starts_with_time(&cells) {
            let cause = "the time is missing or no number; if this is a title, put a header under it";
            return damaged.map_or(Ok(titles), |index| Err(on_line(index, cause)));
        }
        if cells.iter().any(|cell| !cell.is_empty()) {
            titles.push(Title { index, text: line, is_comment: false });
            damaged = table.looks_like_sample(&cells).then_some(index);
        }
    }
    Ok(titles)
}

/// From the `titles`, and from the remarks `among_samples`.
fn units(titles: &[Title<'_>], among_samples: Vec<(usize, Cow<'_, str>)>, table: &Table) -> Result<[Unit; 2], String> {
    let texts = titles.iter().map(|title| title.text).chain(among_samples.iter().map(|(_, text)| &**text));
    if texts.filter(|text| has_words(text)).map(str::len).sum::<usize>() > MOST_TEXT {
        return Err(format!("its titles and comments are longer than the limit of {} MiB", MOST_TEXT >> 20));
    }
    let mut clues = header::clues(titles, table)?;
    for (index, text) in among_samples {
        clues.add(index, remarks::in_remark(&text, table.dimensions))?;
    }
    Ok([clues.unit(0, table)?, clues.unit(1, table)?])
}

/// Samples that were commented out have none.
fn has_words(text: &str) -> bool {
    text.contains(|character: char| character.is_alphabetic() && !"eE".contains(character))
}

/// Lines are counted from 0 here, and from 1 in messages.
fn on_line(index: usize, cause: impl AsRef<str>) -> String {
    format!("line {}: {}", index + 1, cause.as_ref())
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
