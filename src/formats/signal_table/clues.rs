//! What a file's text says about the units of its columns, and the units that follow from it.

use super::table::Table;
use super::{COLUMNS, on_line};
use crate::units::Unit;

/// Only a column's weightiest clues count.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Weight {
    /// A unit in a remark, which may be about something else.
    Mentioned,
    /// The SI unit at the end of a name, as in `gate_V`.
    Implied,
    /// Something unknown in the place of a unit.
    Doubtful,
    Stated,
    /// A unit that the column cannot have.
    Wrong,
}

pub struct Clue {
    pub column: usize,
    pub weight: Weight,
    pub symbol: String,
    pub unit: Option<Unit>,
}

/// Each clue with the index of its line.
#[derive(Default)]
pub struct Clues(Vec<(usize, Clue)>);

impl Clues {
    pub fn add(&mut self, index: usize, clues: Result<Vec<Clue>, String>) -> Result<(), String> {
        self.0.extend(clues.map_err(|cause| on_line(index, cause))?.into_iter().map(|clue| (index, clue)));
        Ok(())
    }

    /// The SI unit if there is no clue.
    pub fn unit(&self, column: usize, table: &Table) -> Result<Unit, String> {
        let clues = || self.0.iter().filter(|(_, clue)| clue.column == column);
        let greatest = clues().map(|(_, clue)| clue.weight).max();
        let name = COLUMNS[column];
        let mut first = None;
        for (index, Clue { weight, symbol, unit, .. }) in clues().filter(|(_, clue)| Some(clue.weight) == greatest) {
            let cause = match unit.filter(|_| *weight != Weight::Wrong) {
                None if symbol == "MV" => {
                    "`MV` may be millivolts in capitals; write `mV`, or give the values in volts".into()
                }
                None => table.wrong_unit(column, symbol),
                Some(unit) if *weight == Weight::Mentioned && !unit.is_si() => {
                    format!("`{symbol}` may or may not be the unit of the {name}; give that in brackets in a header")
                }
                Some(unit) => match *first.get_or_insert((unit, index + 1, symbol)) {
                    (known, ..) if known == unit => continue,
                    (_, line, other) => {
                        format!("this gives the {name} the unit `{symbol}`, but line {line} gives it `{other}`")
                    }
                },
            };
            return Err(on_line(*index, cause));
        }
        Ok(first.map_or(Unit::ONE, |(unit, ..)| unit))
    }
}
