//! The rows above the samples, sorted into the columns' headings and remarks.

use super::clues::Clues;
use super::headings::in_cell;
use super::on_line;
use super::remarks::{in_remark, unit_setting};
use super::row::{Row, has_time_unit, names_time};
use super::table::Table;
use super::terms::terms;

/// The most rows that a table's headings fill: names, units, and two more for comments.
const HEADING_ROWS: usize = 4;

/// Titles above this many are taken for remarks, which are quicker to read.
const TITLES_EXAMINED: usize = 200;

pub struct Title<'a> {
    pub index: usize,
    /// Without a comment's mark.
    pub text: &'a str,
    pub is_comment: bool,
}

/// Where a title stands among the others. A *plain* title is one that is no comment.
struct Position {
    is_plain: bool,
    plain_rows: usize,
    plain_rows_below: usize,
    /// The last plain title, or the last comment if there is none.
    is_last: bool,
    /// Whether it is a plain row under headings that name the time.
    is_under_names: bool,
}

impl Position {
    /// The less a row looks like headings, the nearer to the samples it must be.
    fn admits(&self, row: &Row<'_>, table: &Table) -> bool {
        let [time, value] = row.cells;
        let is_near = self.plain_rows_below < HEADING_ROWS;
        let has_two_units =
            has_time_unit(time) && terms(value, &table.dimensions).iter().any(|term| term.mention().is_some());
        match names_time(time) {
            _ if row.is_setting() => false,
            true if has_time_unit(time) => true,
            true if !row.is_aligned => self.is_last && self.is_plain && table.separator == ' ',
            true => is_near && (self.is_plain || self.plain_rows == 0),
            false => row.is_aligned && (self.is_last || (is_near && (self.is_under_names || has_two_units))),
        }
    }
}

pub fn clues(titles: &[Title<'_>], table: &Table) -> Result<Clues, String> {
    let plain_rows = titles.iter().filter(|title| !title.is_comment).count();
    let mut plain_rows_below = plain_rows;
    let mut has_names = false;
    let mut last_headings = None;
    let mut clues = Clues::default();
    for (title, count) in titles.iter().zip(1..) {
        let is_plain = !title.is_comment;
        plain_rows_below -= usize::from(is_plain);
        let is_last = if plain_rows == 0 { count == titles.len() } else { is_plain && plain_rows_below == 0 };
        let position =
            Position { is_plain, plain_rows, plain_rows_below, is_last, is_under_names: has_names && is_plain };
        let row = (titles.len() - count < TITLES_EXAMINED).then(|| Row::split(title.text, table)).flatten();
        let row = row.filter(|row| position.admits(row, table));
        let Some(row) = row.filter(|_| unit_setting(title.text).is_none()) else {
            clues.add(title.index, in_remark(title.text, table.dimensions))?;
            continue;
        };
        for column in 0..2 {
            clues.add(title.index, in_cell(&row, column, position.is_under_names, table.dimensions[column]))?;
        }
        clues.add(title.index, in_remark(&row.rest, table.dimensions))?;
        has_names |= names_time(row.cells[0]);
        last_headings = Some((title.index, row));
    }
    if let Some((index, row)) = last_headings {
        row.require_time_first().map_err(|cause| on_line(index, cause))?;
    }
    Ok(clues)
}
