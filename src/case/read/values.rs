//! Numbers, lists and names, checked.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use super::Reader;
use crate::case::document::{At, Quantities, Quantity, Scalar, Text};
use crate::case::units::{self, Dimension, LENGTH, NUMBER};
use crate::case::{Extent, suggestion};
use crate::error::Result;

const LONGEST_NAME: usize = 200;

impl Reader {
    /// A finite number in SI units.
    pub(super) fn quantity(&self, value: &Quantity, dimension: Dimension) -> Result<f64> {
        let (number, found) = match &**value {
            Scalar::Integer(number) => (*number as f64, None),
            Scalar::Float(number) => (*number, None),
            Scalar::Text(text) => units::parse(text).map_err(|cause| self.error(value, cause, dimension.advice()))?,
        };
        if let Some(found) = found.filter(|&found| found != dimension) {
            let is = found.name().map_or(String::new(), |name| format!(": it is {name}"));
            return Err(self.error(value, format!("`{}` has the wrong unit{is}", **value), dimension.advice()));
        }
        if !number.is_finite() {
            return Err(self.error(value, format!("`{}` is not a finite number", **value), ""));
        }
        Ok(number)
    }

    /// A quantity that passes a test, which `demand` puts in words.
    pub(super) fn such_that(
        &self,
        value: &Quantity,
        dimension: Dimension,
        test: impl Fn(f64) -> bool,
        demand: &str,
    ) -> Result<f64> {
        let refusal = || self.error(value, format!("`{}` is out of range", **value), format!("it must be {demand}"));
        Some(self.quantity(value, dimension)?).filter(|&number| test(number)).ok_or_else(refusal)
    }

    pub(super) fn positive(&self, value: &Quantity, dimension: Dimension) -> Result<f64> {
        self.such_that(value, dimension, |number| number >= f64::MIN_POSITIVE, "positive")
    }

    pub(super) fn not_negative(&self, value: &Quantity, dimension: Dimension) -> Result<f64> {
        self.such_that(value, dimension, |number| number >= 0.0, "zero or positive")
    }

    pub(super) fn fraction(&self, value: &Quantity) -> Result<f64> {
        self.such_that(value, NUMBER, |number| 0.0 < number && number < 1.0, "above 0 and below 1")
    }

    pub(super) fn count(&self, value: &Quantity, range: RangeInclusive<usize>) -> Result<usize> {
        let test = |number: f64| number >= 0.0 && number.fract() == 0.0 && range.contains(&(number as usize));
        let demand = format!("a whole number from {} to {}", range.start(), range.end());
        Ok(self.such_that(value, NUMBER, test, &demand)? as usize)
    }

    /// Exactly `N` items, which `form` shows.
    pub(super) fn array<T: Copy + Default, const N: usize>(
        &self,
        list: &Quantities,
        form: &str,
        read: impl Fn(&Quantity) -> Result<T>,
    ) -> Result<[T; N]> {
        let items = list.cloned_items();
        if items.len() != N {
            return Err(self.error(list, format!("expected {N} values, not {}", items.len()), format!("write {form}")));
        }
        let mut values = [T::default(); N];
        for (value, item) in values.iter_mut().zip(&items) {
            *value = read(item)?;
        }
        Ok(values)
    }

    pub(super) fn point(&self, list: &Quantities) -> Result<[f64; 3]> {
        self.array(list, "[x, y, z]", |item| self.quantity(item, LENGTH))
    }

    /// A box in which a single value is a plane, and a missing axis or an `inf` is unbounded.
    pub(super) fn open_extent(&self, axes: [&Option<Quantities>; 3]) -> Result<Extent> {
        let end = |item: &Quantity| match &**item {
            Scalar::Text(text) if text == "inf" => Ok(f64::INFINITY),
            Scalar::Text(text) if text == "-inf" => Ok(f64::NEG_INFINITY),
            _ => self.quantity(item, LENGTH),
        };
        let mut extent = [[f64::NEG_INFINITY, f64::INFINITY]; 3];
        for (range, list) in extent.iter_mut().zip(axes) {
            let Some(list) = list else { continue };
            *range = match &list.cloned_items()[..] {
                [plane] => [self.quantity(plane, LENGTH)?; 2],
                _ => self.array(list, "[from, to], or one value for a plane", end)?,
            };
            if range[0] > range[1] || range[0] == f64::INFINITY || range[1] == f64::NEG_INFINITY {
                return Err(self.error(list, "this range runs backwards", "write the lower end first"));
            }
        }
        Ok(extent)
    }

    /// One of the `choices`, in any letter case.
    pub(super) fn choice<T: Copy>(&self, word: &Text, what: &str, choices: &[(&str, T)]) -> Result<T> {
        let found = choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(word.trim()));
        found.map(|choice| choice.1).ok_or_else(|| {
            let label = suggestion(word, choices.iter().map(|choice| choice.0));
            self.error(word, format!("unknown {what} `{}`", **word), label)
        })
    }

    /// A name that is fit to head a column, and is not yet `taken`.
    pub(super) fn new_name(&self, name: &Text, what: &str, taken: &mut HashSet<String>) -> Result<String> {
        if name.trim().is_empty() || name.len() > LONGEST_NAME || name.contains(char::is_control) {
            let label = format!("a name has 1 to {LONGEST_NAME} bytes, on one line");
            return Err(self.error(name, format!("this cannot be the name of any {what}"), label));
        }
        if !taken.insert(name.to_string()) {
            return Err(self.error(name, format!("another {what} is named `{}`", **name), "give each its own name"));
        }
        Ok(name.to_string())
    }

    /// The results hold a folder or an HDF5 group of this name.
    pub(super) fn require_file_name(&self, name: &Text, what: &str) -> Result<()> {
        if name.contains('/') || [".", ".."].contains(&name.as_str()) {
            let label = "it becomes part of a path in the results, so it may hold no `/` and may not be `.` or `..`";
            return Err(self.error(name, format!("`{}` cannot be the name of a {what}", **name), label));
        }
        Ok(())
    }

    /// Refuses a key that is `given`, for this `reason`.
    pub(super) fn forbid<T>(&self, given: Option<&At<T>>, message: &str, reason: &str) -> Result<()> {
        given.map_or(Ok(()), |value| Err(self.error(value, message, reason)))
    }
}
