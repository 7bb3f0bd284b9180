//! A line of a header as names, numbers and units.

use super::clues::{Clue, Weight};
use super::vocabulary::{
    COMMON_SYMBOLS, MEASURES, NUMBERED, OTHER_SCALES, QUALIFIERS, QUANTITIES, TIME_NAMES, VALUE_NAMES, is_prefix,
    spelled_unit,
};
use crate::units::{self, Dimension, Unit};

/// The most words in one unit, as in `uC cm-2`.
const LONGEST_UNIT: usize = 4;

/// No name that runs into its unit has more characters.
const LONGEST_WORD: usize = 64;

pub enum Term {
    /// In small letters.
    Name(String),
    Number,
    Unit(Mention),
    /// Stands where a unit would, but is none that is known.
    Unknown(String),
    /// Scales the column, as in `*1000` or `10^-9`.
    Factor(String),
}

pub struct Mention {
    pub symbol: String,
    /// Absent for what was meant as a unit but cannot be used, such as `dBm` or `NS`.
    pub unit: Option<Unit>,
    /// In brackets, or after `/` or `in`. Otherwise it may be part of a name.
    pub is_marked: bool,
}

impl Term {
    pub fn is_number(&self) -> bool {
        matches!(self, Self::Number | Self::Factor(_))
    }

    pub fn name(&self) -> Option<&str> {
        if let Self::Name(name) = self { Some(name) } else { None }
    }

    pub fn mention(&self) -> Option<&Mention> {
        if let Self::Unit(mention) = self { Some(mention) } else { None }
    }
}

impl Mention {
    pub fn clue(&self, column: usize, weight: Weight) -> Clue {
        Clue { column, weight, symbol: self.symbol.clone(), unit: self.unit }
    }

    pub fn fits(&self, dimension: Dimension) -> bool {
        self.unit.is_some_and(|unit| unit.dimension == dimension)
    }
}

/// A unit of one of the `expected` dimensions is recognised in more forms than others are.
pub fn terms(text: &str, expected: &[Dimension]) -> Vec<Term> {
    let mut parser = Parser { expected, terms: Vec::new() };
    let text = units::plain(text);
    let mut rest = text.as_str();
    while let Some((before, after)) = rest.split_once(['(', '[']) {
        let mut depth = 1;
        let closes = |character: char| {
            depth += i32::from("([".contains(character)) - i32::from(")]".contains(character));
            depth == 0
        };
        let (inside, after) = after.split_once(closes).unwrap_or((after, ""));
        let function = before.rsplit(|character: char| !character.is_alphanumeric()).next().unwrap_or_default();
        parser.words(before);
        parser.brackets(function, inside.trim());
        rest = after;
    }
    parser.words(rest);
    parser.terms
}

struct Parser<'a> {
    expected: &'a [Dimension],
    terms: Vec<Term>,
}

impl Parser<'_> {
    fn is_expected(&self, unit: &Unit) -> bool {
        self.expected.contains(&unit.dimension)
    }

    fn mention(&mut self, symbol: &str, unit: Option<Unit>, is_marked: bool) {
        // Megavolts are far less likely than a header in capitals.
        let unit = unit.filter(|_| symbol != "MV");
        self.terms.push(Term::Unit(Mention { symbol: symbol.into(), unit, is_marked }));
    }

    /// `function` is the word that touches the opening bracket, as in a circuit simulator's `V(out)`.
    fn brackets(&mut self, function: &str, inside: &str) {
        let unit = any_unit(inside);
        let is_expected = unit.is_some_and(|unit| self.is_expected(&unit));
        let lower = inside.to_lowercase();
        let is_scale = |word: &Word<'_>| {
            let unit = any_unit(&word.text[units::number_length(word.text)..]);
            self.is_unusable(word.text) || unit.is_some_and(|unit| self.is_expected(&unit) && !unit.is_si())
        };
        let is_node = inside.is_ascii() && !inside.contains(['*', '^', '?']) && !words(inside).iter().any(is_scale);
        let is_qualifier = lower == "t" || (function.is_empty() && QUALIFIERS.has(&lower));
        match function.to_lowercase().as_str() {
            "v" | "vt" if !is_expected && is_node => {
                self.mention(&format!("{function}({inside})"), any_unit("V"), false)
            }
            "i" | "it" | "ix" | "ib" | "ic" | "id" | "ie" | "ig" | "is" if unit.is_none() => {
                self.mention(&format!("{function}({inside})"), None, true);
            }
            _ if !is_expected && (is_numbered(&lower) || is_qualifier || lower.starts_with(":,")) => {}
            _ if unit.is_some() || self.is_unusable(inside) => self.mention(inside, unit, true),
            _ if inside.is_empty() => {}
            _ => {
                self.terms.push(Term::Unknown(inside.into()));
                self.words(inside);
            }
        }
    }

    fn words(&mut self, text: &str) {
        let words = words(text);
        let mut index = 0;
        while let Some(word) = words.get(index) {
            let previous = words[..index].last().map_or(String::new(), |previous| previous.text.to_lowercase());
            let is_marked = word.gap.contains('/') || previous == "in";
            if let Some((count, symbol, unit)) = self.compound_unit(text, &words[index..]) {
                self.mention(symbol, Some(unit), is_marked);
                index += count;
                continue;
            }
            index += 1;
            if word.text.starts_with(|character: char| character.is_ascii_digit()) {
                self.terms.push(number(word, &previous, &text[word.end..]));
            } else if word.gap == "#" && word.text == "branch" {
                // As ngspice names the current through a source.
                self.mention(word.text, None, true);
            } else {
                self.word(word.text, &previous, is_marked, index == words.len());
            }
        }
    }

    /// An expected unit of several words at the start of `words`, with their count and their text.
    fn compound_unit<'t>(&self, text: &'t str, words: &[Word<'_>]) -> Option<(usize, &'t str, Unit)> {
        let first = Some(&words[0]).filter(|first| first.text.starts_with(char::is_alphabetic))?;
        (2..=LONGEST_UNIT.min(words.len())).rev().find_map(|count| {
            let symbol = &text[first.end - first.text.len()..words[count - 1].end];
            let unit = if count == 2 && is_prefix(first.text) {
                spelled_unit(&[first.text, words[1].text].concat())
            } else {
                Unit::parse(&symbol.replace('_', " ").replace(" per ", "/"))
                    .filter(|unit| self.is_expected(unit))
                    .or_else(|| Unit::parse(&symbol.replace('_', "/")))
            };
            Some((count, symbol, unit.filter(|unit| self.is_expected(unit))?))
        })
    }

    fn word(&mut self, word: &str, previous: &str, is_marked: bool, is_last: bool) {
        let lower = word.to_lowercase();
        let is_letter = word.chars().count() == 1;
        let is_unit = |unit: &Unit| match self.is_expected(unit) {
            _ if COMMON_SYMBOLS.has(word) => true,
            true => {
                is_marked
                    || is_letter
                    || word.len() > 3
                    || !word.is_ascii()
                    || (is_last && !word.starts_with(['T', 'G']))
            }
            false if is_letter => is_marked || (is_last && QUANTITIES.has(previous)),
            false => spelled_unit(word).is_some() && (is_marked || is_last),
        };
        if self.is_unusable(word) {
            self.mention(word, None, is_marked);
        } else if let Some(unit) = any_unit(word).filter(is_unit) {
            self.mention(word, Some(unit), is_marked);
        } else if let Some((name, symbol)) = self.split_off_unit(word) {
            self.terms.push(Term::Name(name.to_lowercase()));
            self.mention(symbol, any_unit(symbol).filter(|_| !self.is_unusable(symbol)), false);
        } else if lower.strip_prefix("x10").is_some_and(|power| !power.contains(char::is_alphabetic))
            || lower.starts_with("x1e")
        {
            self.terms.push(Term::Factor(word.into()));
        } else if is_marked && (TIME_NAMES.has(previous) || (previous == "in" && self.follows_time())) {
            self.terms.push(Term::Unknown(word.into()));
        } else {
            self.terms.push(Term::Name(lower));
        }
    }

    /// Whether the last terms are `time in`.
    fn follows_time(&self) -> bool {
        self.terms.iter().rev().nth(1).and_then(Term::name).is_some_and(|name| TIME_NAMES.has(name))
    }

    /// Whether a word was meant as a unit, but does not give a factor that can be trusted.
    fn is_unusable(&self, word: &str) -> bool {
        let common =
            || COMMON_SYMBOLS.iter().filter(|symbol| any_unit(symbol).is_some_and(|unit| self.is_expected(&unit)));
        // Letter case tells milli from mega.
        let is_miswritten =
            || word != "mPa" && common().any(|symbol| symbol != word && symbol.eq_ignore_ascii_case(word));
        let has_suffix = || {
            let mut suffixes = common().filter_map(|symbol| word.strip_prefix(symbol));
            suffixes.any(|suffix| MEASURES.has(suffix) || suffix.parse::<u8>().is_ok())
        };
        // Another encoding leaves a few odd characters in place of the micro sign.
        let is_garbled = || {
            let symbol = word.trim_start_matches(|c: char| c == '?' || !(c.is_ascii() || "Δδ∆".contains(c)));
            let is_micro = matches!(symbol, "s" | "V" | "m") || (word.starts_with('Â') && symbol.starts_with('u'));
            symbol != word && is_micro && any_unit(symbol).is_some_and(|unit| self.is_expected(&unit))
        };
        OTHER_SCALES.has(&word.to_lowercase()) || is_miswritten() || has_suffix() || is_garbled()
    }

    /// The name and the unit of a word such as `timeNs`, `CH1mV` or `GateMillivolts`.
    fn split_off_unit<'t>(&self, word: &'t str) -> Option<(&'t str, &'t str)> {
        let splits = word.char_indices().skip(1).take(LONGEST_WORD).map(|(at, _)| word.split_at(at));
        splits.filter(|(_, symbol)| symbol.chars().nth(1).is_some()).find(|&(name, symbol)| {
            let lower = name.to_lowercase();
            let stem = lower.trim_end_matches(|c: char| c.is_ascii_digit()).trim_end_matches("in");
            let is_boundary = TIME_NAMES.has(stem)
                || VALUE_NAMES.has(stem)
                || is_numbered(&lower)
                || (name.ends_with(char::is_lowercase) && symbol.starts_with(char::is_uppercase))
                || (name.len() > 2 && symbol == "mV")
                || (name.ends_with(|c: char| !c.is_ascii()) && symbol.is_ascii());
            let common = COMMON_SYMBOLS.iter().find(|common| common.eq_ignore_ascii_case(symbol));
            is_boundary
                && common.map_or_else(|| spelled_unit(symbol), any_unit).is_some_and(|unit| self.is_expected(&unit))
        })
    }
}

fn any_unit(text: &str) -> Option<Unit> {
    Unit::parse(text).or_else(|| spelled_unit(text))
}

/// As `ch1` and `plot 0` are.
fn is_numbered(name: &str) -> bool {
    let stem = name.trim_end_matches(|character: char| character.is_ascii_digit());
    stem != name && NUMBERED.has(stem.trim_end())
}

/// A word that starts with a digit, given the word before it and the text after it.
fn number(word: &Word<'_>, previous: &str, after: &str) -> Term {
    let is_operand = word.gap.contains(['*', '/']) && !previous.starts_with(|c: char| c.is_ascii_digit());
    let is_power = ["10^", "1e", "1E"].iter().any(|start| word.text.starts_with(start));
    let numbers_an_item = after.strip_prefix(':').is_some_and(|item| !item.starts_with(|c: char| c.is_ascii_digit()));
    let is_exponent = previous == "e" && word.gap == "-";
    let is_time_step = TIME_NAMES.has(previous) && word.gap == "_" && word.text.ends_with('s');
    let is_index = word.text.len() == 1 && word.gap == "_" && after.starts_with('_');
    if is_operand || is_power || is_exponent || is_time_step || (previous == "x" && word.text.starts_with("10")) {
        Term::Factor(word.text.into())
    } else if NUMBERED.has(previous) || numbers_an_item || is_index {
        Term::Name("column".into())
    } else {
        Term::Number
    }
}

struct Word<'a> {
    /// What parts it from the word before.
    gap: &'a str,
    text: &'a str,
    end: usize,
}

fn words(text: &str) -> Vec<Word<'_>> {
    let is_part = |c: char| c.is_alphanumeric() || "^%?".contains(c) || !(c.is_ascii() || c.is_whitespace());
    let mut words: Vec<Word<'_>> = Vec::new();
    let mut position = 0;
    while let Some(start) = text[position..].find(is_part).map(|gap| position + gap) {
        let rest = &text[start..];
        let abbreviation = ["a.u", "A.U"].iter().find(|abbreviation| rest.starts_with(*abbreviation));
        let head = abbreviation.map_or_else(|| units::number_length(rest), |abbreviation| abbreviation.len());
        let mut last = ' ';
        let is_past = |c: char| !(std::mem::replace(&mut last, c) == '^' && c == '-' || is_part(c));
        let end = rest[head..].find(is_past).map_or(text.len(), |length| start + head + length);
        words.push(Word { gap: &text[position..start], text: &text[start..end], end });
        position = end;
    }
    words
}
