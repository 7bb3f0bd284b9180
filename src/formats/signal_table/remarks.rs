//! The units in the text that heads no column: titles, an instrument's settings, and comments.

use super::COLUMNS;
use super::clues::{Clue, Weight};
use super::headings::in_unit;
use super::terms::{Term, terms};
use super::vocabulary::{AXES, FILLERS, HOMONYMS, TIME_NAMES, VALUE_NAMES};
use crate::units::{Dimension, Unit};

/// Each unit goes to the column of its dimension. It is stated if the text says nothing else, as in `times in ns`.
pub fn in_remark(text: &str, dimensions: [Dimension; 2]) -> Result<Vec<Clue>, String> {
    if let Some((column, unit)) = unit_setting(text) {
        return in_unit(unit, column, dimensions[column]);
    }
    let terms = terms(text.trim_start_matches('%'), &dimensions);
    let names = || terms.iter().filter_map(Term::name);
    let is_about_columns =
        names().all(|name| [TIME_NAMES, VALUE_NAMES, FILLERS, AXES[0], AXES[1]].iter().any(|words| words.has(name)));
    let is_statement = is_about_columns && !terms.iter().any(Term::is_number);
    let speaks_of_units = is_about_columns && names().any(|name| ["in", "unit", "units"].contains(&name));
    let mut clues = Vec::new();
    for (position, mention) in terms.iter().enumerate().filter_map(|(position, term)| Some((position, term.mention()?)))
    {
        let fitting = dimensions.iter().position(|&dimension| mention.fits(dimension));
        let is_si = mention.unit.is_some_and(Unit::is_si);
        let is_word = !mention.is_marked && (mention.unit.is_none() || HOMONYMS.has(&mention.symbol));
        let weight = match fitting {
            Some(column) if speaks_of_units && terms[..position].last().is_some_and(Term::is_number) => {
                return Err(format!("a factor stands before the unit of the {}; give just a unit", COLUMNS[column]));
            }
            _ if belongs_to_number(&terms, position) => continue,
            Some(_) if is_si && !mention.is_marked => continue,
            Some(_) if is_statement => Weight::Stated,
            None if is_statement => Weight::Wrong,
            None if mention.unit.is_some() => continue,
            _ if is_word => continue,
            _ => Weight::Mentioned,
        };
        // Of what fits neither column, `NS` was meant for the time, and `dBm` for the value.
        let is_time = mention.symbol.len() == 2 && mention.symbol.ends_with(['s', 'S']);
        clues.push(mention.clue(fitting.unwrap_or(usize::from(!is_time)), weight));
    }
    Ok(clues)
}

/// Whether the unit at a `position` is that of a setting, as in `2 ns`, `50 mV/div` and `Interval (ns): 2`.
fn belongs_to_number(terms: &[Term], position: usize) -> bool {
    let is_unit = |term: &&Term| term.mention().is_some();
    let first_unit = position - terms[..position].iter().rev().take_while(is_unit).count();
    let is_divisor = terms[position].mention().is_some_and(|unit| unit.is_marked);
    let follows = terms[..first_unit].last().is_some_and(Term::is_number) && (first_unit == position || is_divisor);
    let mut after = terms[position..].iter().skip_while(is_unit);
    let is_only_unit = !terms[..first_unit].iter().any(|term| is_unit(&term));
    follows || (is_only_unit && after.next().is_some_and(Term::is_number) && after.next().is_none())
}

/// The column and the unit of a setting such as `Vertical Units,mV`, `XUnit: ns` or `Y_Unit_Label<tab>Volts`.
pub fn unit_setting(text: &str) -> Option<(usize, &str)> {
    let (key, values) = text.split_once([',', ';', '\t', ':', '=', '|'])?;
    let key = key.to_lowercase().replace(|character: char| !character.is_alphanumeric(), "");
    let subject = key.trim_end_matches("label").trim_end_matches('s').strip_suffix("unit")?;
    let column =
        [TIME_NAMES, VALUE_NAMES].iter().zip(AXES).position(|(names, axes)| names.has(subject) || axes.has(subject))?;
    let mut values = values.split([',', ';', '\t', '|']).map(|value| value.trim_matches([' ', '"']));
    let unit = values.find(|value| !value.is_empty())?;
    // With a second setting on the same line, it is read as any other remark.
    values.all(|other| other == unit || !other.contains(char::is_alphabetic)).then_some((column, unit))
}
