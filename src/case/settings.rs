//! `--set KEY=VALUE`: edits to the parsed file, whose spans point at the setting.

use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeArray, DeTable, DeValue};

use super::escapes::{BACKSLASH_ADVICE, is_bad_escape};
use super::place::{Place, Source, Span};
use crate::error::Result;
use crate::spelling::suggestion;

/// Setting one key of a pair removes the other, since a table may hold only one of them.
const EXCLUSIVE: [[&str; 2]; 3] = [["cut", "euler"], ["steps", "minutes"], ["voltage", "floating"]];

const LONGEST_KEY: usize = 16;

/// Applies the setting at `span` to the `root` table.
pub(super) fn apply<'a>(root: &mut DeValue<'a>, source: &'a Arc<Source>, span: Span) -> Result<()> {
    let setting = &source.text[span.clone()];
    let Some((keys, value)) = split(setting).filter(|(keys, _)| keys.len() <= LONGEST_KEY) else {
        return Err(Place::new(source, span).error("a setting is KEY=VALUE", "for example, mesh.size=200nm"));
    };
    let key_span = span.start..span.end - value.len() - 1;
    let start = span.end - value.trim_start().len();
    let value = (!value.trim().is_empty()).then(|| parse_value(source, value.trim(), start)).transpose()?;
    set(root, &keys, &key_span, value)
        .map_err(|label| Place::new(source, key_span).error("this setting names nothing in the case", label))
}

/// The keys of `a.b[0]."c.d"=VALUE`, and its value.
fn split(setting: &str) -> Option<(Vec<&str>, &str)> {
    let mut keys = Vec::new();
    let mut rest = setting.trim_start();
    loop {
        let (key, after) = match rest.chars().next()? {
            quote @ ('"' | '\'') => rest[1..].split_once(quote)?,
            _ => rest.split_at(rest.find(['.', '[', ']', '='])?),
        };
        keys.push(Some(key.trim()).filter(|key| !key.is_empty())?);
        let after = after.strip_prefix(']').unwrap_or(after).trim_start();
        match after.strip_prefix('=') {
            Some(value) => return Some((keys, value)),
            None => rest = after.strip_prefix(['.', '['])?,
        }
    }
}

/// A TOML value, or else bare text.
fn parse_value<'a>(source: &Arc<Source>, text: &'a str, start: usize) -> Result<Spanned<DeValue<'a>>> {
    let span = start..start + text.len();
    match DeValue::parse(text) {
        Ok(value) if !value.get_ref().is_datetime() => Ok(with_spans(value, &|at| start + at.start..start + at.end)),
        Err(error) if text.starts_with(['{', '[']) && is_bad_escape(text, &error) => {
            Err(Place::new(source, span).error("this is not valid TOML", BACKSLASH_ADVICE))
        }
        _ => Ok(Spanned::new(span, DeValue::String(text.into()))),
    }
}

/// The `value` with every span in it `moved`.
pub(super) fn with_spans<'a>(value: Spanned<DeValue<'a>>, moved: &impl Fn(Span) -> Span) -> Spanned<DeValue<'a>> {
    let span = moved(value.span());
    let value = match value.into_inner() {
        DeValue::Array(items) => DeValue::Array(items.into_iter().map(|item| with_spans(item, moved)).collect()),
        DeValue::Table(table) => {
            let key = |key: Spanned<_>| Spanned::new(moved(key.span()), key.into_inner());
            DeValue::Table(table.into_iter().map(|(name, value)| (key(name), with_spans(value, moved))).collect())
        }
        scalar => scalar,
    };
    Spanned::new(span, value)
}

/// Without a `value`, removes the key.
fn set<'a>(
    parent: &mut DeValue<'a>,
    keys: &[&'a str],
    span: &Span,
    value: Option<Spanned<DeValue<'a>>>,
) -> std::result::Result<(), String> {
    let key = keys[0];
    let deeper = &keys[1..];
    let is_list = deeper.first() == Some(&"0");
    let blank = if is_list { DeValue::Array(DeArray::new()) } else { DeValue::Table(DeTable::new()) };
    let blank = Spanned::new(span.clone(), blank);
    match parent {
        DeValue::Table(table) => {
            let spanned_key = Spanned::new(span.clone(), key.into());
            match value {
                None if !table.contains_key(key) => {
                    let names = table.keys().map(|key| key.get_ref());
                    return Err(format!("there is no `{key}` to remove; {}", suggestion(key, names)));
                }
                _ if !deeper.is_empty() => {
                    return set(table.entry(spanned_key).or_insert(blank).get_mut(), deeper, span, value);
                }
                Some(value) => {
                    let pair = EXCLUSIVE.iter().find(|pair| pair.contains(&key));
                    if let Some(pair) = pair.filter(|_| value.get_ref().as_bool() != Some(false)) {
                        table.remove(pair[usize::from(pair[0] == key)]);
                    }
                    table.insert(spanned_key, value)
                }
                None => table.remove(key),
            };
        }
        DeValue::Array(items) => {
            let index = position(items, key, value.is_some())?;
            if index == items.len() {
                items.push(blank);
            }
            match value {
                _ if !deeper.is_empty() => return set(items.as_mut()[index].get_mut(), deeper, span, value),
                Some(value) => items.as_mut()[index] = value,
                None => *items = items[..index].iter().chain(&items[index + 1..]).cloned().collect(),
            }
        }
        _ => return Err(format!("what stands before `{key}` is a single value; set it as a whole")),
    }
    Ok(())
}

/// An entry by its name, or by its index from 0. The index after the last adds an entry.
fn position(items: &DeArray<'_>, key: &str, may_add: bool) -> std::result::Result<usize, String> {
    let names = || items.iter().map(|item| item.get_ref().get("name").and_then(|name| name.get_ref().as_str()));
    let by_index = key.parse().ok().filter(|&index| index < items.len() + usize::from(may_add));
    names().position(|name| name == Some(key)).or(by_index).ok_or_else(|| {
        if key.parse::<usize>().is_err() && names().any(|name| name.is_some()) {
            format!("no entry is named `{key}`; {}", suggestion(key, names().flatten()))
        } else {
            format!("there is no entry `{key}`: the list has {}, counted from 0", items.len())
        }
    })
}
