//! The unit in the heading of one column.

use super::COLUMNS;
use super::clues::{Clue, Weight};
use super::row::{Row, names_time};
use super::terms::{Term, terms};
use super::vocabulary::{COMMON_SYMBOLS, HOMONYMS};
use crate::units::{Dimension, TIME, Unit};

/// A row of units allows nothing else, where a row of names takes any word for a name.
pub fn in_cell(row: &Row<'_>, column: usize, is_under_names: bool, dimension: Dimension) -> Result<Vec<Clue>, String> {
    let cell = row.cells[column];
    let starts_with_unit = matches!(terms(row.cells[0], &[TIME])[..], [Term::Unit(_)]);
    let is_symbol = Unit::parse(cell).is_some() && !cell.contains(|character: char| character.is_ascii_digit());
    let is_unit = match starts_with_unit {
        true => column == 0 || is_under_names || is_symbol,
        false => is_under_names && is_symbol,
    };
    if is_unit { in_unit(cell, column, dimension) } else { in_heading(cell, column, dimension) }
}

/// `text` holds nothing but the column's unit, perhaps after a channel and a colon.
pub fn in_unit(text: &str, column: usize, dimension: Dimension) -> Result<Vec<Clue>, String> {
    let unit = text.rsplit(':').next().unwrap_or(text).trim_matches([' ', '(', ')', '[', ']']);
    in_heading(&format!("({unit})"), column, dimension)
}

fn in_heading(heading: &str, column: usize, dimension: Dimension) -> Result<Vec<Clue>, String> {
    let terms = terms(heading, &[dimension]);
    let has_marked_unit = terms.iter().filter_map(Term::mention).any(|unit| unit.is_marked && unit.fits(dimension));
    let is_sentence = heading.split_whitespace().count() > 2 && !names_time(heading);
    let mut clues = Vec::new();
    for (position, term) in terms.iter().enumerate() {
        let mention = match term {
            Term::Unit(mention) => mention,
            Term::Factor(factor) => {
                return Err(format!("`{factor}` may scale the {}; give just a unit, in brackets", COLUMNS[column]));
            }
            Term::Unknown(symbol) => {
                clues.push(Clue { column, weight: Weight::Doubtful, symbol: symbol.clone(), unit: None });
                continue;
            }
            Term::Name(_) | Term::Number => continue,
        };
        let fits = mention.fits(dimension);
        let follows_number = matches!(terms[..position], [.., Term::Number]);
        let is_rare_symbol = mention.unit.is_some() && !COMMON_SYMBOLS.has(&mention.symbol);
        let is_name = (has_marked_unit && is_rare_symbol)
            || (follows_number && !fits)
            || (is_sentence && HOMONYMS.has(&mention.symbol));
        let weight = match mention.unit {
            _ if is_name && !mention.is_marked => continue,
            _ if !fits => Weight::Wrong,
            _ if mention.is_marked => Weight::Stated,
            _ if follows_number => Weight::Mentioned,
            Some(unit) if unit.is_si() && position == 0 => continue,
            Some(unit) if unit.is_si() => Weight::Implied,
            _ => Weight::Stated,
        };
        clues.push(mention.clue(column, weight));
    }
    Ok(clues)
}
