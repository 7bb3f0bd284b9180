//! Seeded random input: what is sound reads back exactly, and what is damaged is refused without a panic.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::layouts::{Mask, plate_under, top};
use super::*;
use crate::formats::signal_table::Waveform;
use crate::formats::text;

/// A formula's text, and its value at x = 0.7 and t = -1.3.
fn formulas() -> impl Strategy<Value = (String, f64)> {
    let number = (0.0..1e3f64).prop_map(|number| (format!("{number:e}"), number));
    prop_oneof![number, Just(("x".into(), 0.7)), Just(("t".into(), -1.3))].prop_recursive(12, 60, 3, |inner| {
        (inner.clone(), inner.clone(), inner, 0..6).prop_map(|((a, x), (b, y), (c, z), form)| match form {
            0 => (format!("({a} - {b} - {c})"), x - y - z),
            1 => (format!("({a}+{b}*{c})"), x + y * z),
            2 => (format!("({a} / {b} * -{c})"), x / y * -z),
            3 => (format!("(-{a}^{b})"), -x.powf(y)),
            4 => (format!("atan2({a}, {b}+{c})"), x.atan2(y + z)),
            _ => (format!("sin ( {a} )"), x.sin()),
        })
    })
}

fn edits() -> impl Strategy<Value = Vec<(Index, u8, u8)>> {
    vec((any::<Index>(), prop_oneof![any::<u8>(), select(&b"0123456789-.,;e\"[]\n"[..])], 0..3u8), 1..4)
}

fn damaged(bytes: &[u8], edits: &[(Index, u8, u8)]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for &(index, byte, kind) in edits {
        let at = index.index(bytes.len());
        match kind {
            0 => bytes[at] = byte,
            1 => bytes.insert(at, byte),
            _ => drop(bytes.remove(at)),
        }
    }
    bytes
}

/// Either the case can be written out and read again, or the error names a place.
fn assert_read_or_refused(case: Result<Case>) {
    match case {
        Ok(case) => assert_eq!(Case::parse(&case.to_toml()).unwrap().to_toml(), case.to_toml()),
        Err(error) => assert!(error.to_string().contains("--> "), "{error}"),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(500) })]

    #[test]
    fn a_prefix_shifts_the_exponent_exactly(digits in -99_999..99_999, prefix in 0..5usize, space in select(&["", " "][..])) {
        let text = format!("{}{space}{}m", f64::from(digits) / 100.0, ["", "m", "µ", "n", "p"][prefix]);
        let expected = format!("{digits}e-{}", 2 + 3 * prefix).parse().unwrap();
        prop_assert_eq!(units::parse(&text), Ok((expected, Some(units::LENGTH))));
    }

    #[test]
    fn a_formula_has_the_value_of_its_tree((text, expected) in formulas()) {
        let value = Formula::parse(&text, "xt").unwrap().value(-1.3, [0.7, 0.0, 0.0]);
        prop_assert!(value == expected || (value.is_nan() && expected.is_nan()), "{} is not {}", value, expected);
    }

    #[test]
    fn text_survives_every_marked_encoding(text in "[^\0\r\x1a\u{feff}]{1,40}", end in select(&["\n", "\r\n", "\r"][..])) {
        let saved = format!("\u{feff}{}", text.replace('\n', end));
        let utf16 = |order: fn(u16) -> [u8; 2]| saved.encode_utf16().flat_map(order).collect();
        for bytes in [saved.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            prop_assert_eq!(&text::decode(&bytes).unwrap().text, &text);
        }
    }

    #[test]
    fn a_table_reads_back_in_any_dialect(
        values in vec(-1e3..1e3f64, 2..30),
        (separator, mark) in select(&[(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), ("  ", ",")][..]),
        title in select(&["", "Shot 12\n\n", "# by hand\n"][..]),
        edits in edits(),
    ) {
        let rows = values.iter().enumerate().map(|(row, value)| format!("{row}.5{separator}{value:e}\n").replace('.', mark));
        let text = format!("{title}t (ns){separator}U (V)\n{}", rows.collect::<String>());
        let times = (0..values.len()).map(|row| format!("{row}.5e-9").parse().unwrap()).collect();
        prop_assert_eq!(Waveform::parse(&text, units::VOLTAGE), Ok(Waveform { times, values }));
        let damaged = text::decode(&damaged(text.as_bytes(), &edits));
        if let Ok(waveform) = damaged.and_then(|decoded| Waveform::parse(&decoded.text, units::VOLTAGE)) {
            prop_assert!(waveform.times.is_sorted() && waveform.value(1e-9).is_finite());
        }
    }

    #[test]
    fn a_damaged_case_is_read_or_refused(example in 0..EXAMPLES.len(), edits in edits()) {
        if let Ok(decoded) = text::decode(&damaged(EXAMPLES[example].text().as_bytes(), &edits)) {
            assert_read_or_refused(Case::parse(&decoded.text));
        }
    }

    #[test]
    fn a_damaged_setting_is_applied_or_refused(
        setting in select(&["block[0].x=[0, '3 µm']", "probe.0={name='a',at=[0,0,0]}", "initial.\"ux\"=sin(x)^2"][..]),
        edits in edits(),
    ) {
        assert_read_or_refused(plate_with("", &[&String::from_utf8_lossy(&damaged(setting.as_bytes(), &edits))]));
    }

    #[test]
    fn rectangles_of_a_mask_cover_just_what_was_drawn(drawn in vec((0..20, 1..6, 0..20, 1..6), 1..12)) {
        let drawn: Vec<_> = drawn.iter().map(|&(x, wide, y, high)| [[x, x + wide], [y, y + high]].map(|r| r.map(|n| 100 * n))).collect();
        let case = plate_under(&top(|cell| drawn.iter().fold(cell, |cell, &[x, y]| cell.rectangle(x, y))), "").unwrap();
        let boxes: Vec<_> = case.electrodes.iter().flat_map(|electrode| boxes_of(&case, &electrode.name)).collect();
        for point in (0..625).map(|index| [index % 25, index / 25].map(|n| 100 * n + 50)) {
            let is_drawn = drawn.iter().any(|drawn| (0..2).all(|axis| (drawn[axis][0]..drawn[axis][1]).contains(&point[axis])));
            let holds = |part: &&[[i64; 2]; 3]| (0..2).all(|axis| (part[axis][0]..part[axis][1]).contains(&point[axis].into()));
            prop_assert_eq!(boxes.iter().filter(holds).count(), usize::from(is_drawn));
        }
    }

    #[test]
    fn a_damaged_mask_is_read_or_refused(edits in edits()) {
        let part = |cell: Mask| cell.polygon(&[0, 0, 900, 0, 0, 700]).path(1, 300, &[0, 0, 0, -900, 500, -900]).label("a", [9, 9]);
        let whole = |cell: Mask| cell.reference("part", true, [1.5, 30.0], [3000, 0]).array("part", [2, 1], [9000, 0, 15_000, 0, 0, 0]);
        let bytes = Mask::new().cell("part", part).cell("top", whole).bytes();
        prop_assert_eq!(plate_under(&bytes, "snap = '50 nm'").unwrap().electrodes.len(), 1);
        match plate_under(&damaged(&bytes, &edits), "snap = '50 nm'") {
            Ok(case) => prop_assert!(case.electrodes.iter().all(|electrode| !electrode.on.parts.is_empty())),
            Err(error) => prop_assert!(error.to_string().contains("--> plate.toml"), "{}", error),
        }
    }
}
