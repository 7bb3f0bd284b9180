//! Lengths of wall time on the command line.

const UNITS: [(&[&str], f64); 5] = [
    (&["ms"], 1e-3),
    (&["s", "sec", "second", "seconds"], 1.0),
    (&["m", "min", "minute", "minutes"], 60.0),
    (&["h", "hr", "hour", "hours"], 3600.0),
    (&["d", "day", "days"], 86400.0),
];

/// Plain seconds, numbers with units, or a clock as Slurm writes it.
pub(super) fn seconds(text: &str) -> Result<f64, String> {
    let text = text.trim().to_lowercase();
    let seconds = if text.contains(':') { clock(&text) } else { number(&text).or_else(|| with_units(&text)) };
    seconds
        .filter(|&seconds| seconds > 0.0)
        .ok_or_else(|| "give a time above zero, such as 90s, 30m, 1h30m or 1-12:00:00".into())
}

fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite() && *number >= 0.0)
}

fn with_units(mut text: &str) -> Option<f64> {
    let mut seconds = 0.0;
    while !text.is_empty() {
        let (count, rest) = text.split_at(text.find(char::is_alphabetic)?);
        let (unit, rest) = rest.split_at(rest.find(|c: char| !c.is_alphabetic()).unwrap_or(rest.len()));
        seconds += number(count)? * UNITS.iter().find(|(names, _)| names.contains(&unit))?.1;
        text = rest;
    }
    Some(seconds)
}

fn clock(text: &str) -> Option<f64> {
    let (days, time) = text.split_once('-').map_or((None, text), |(days, time)| (Some(days), time));
    let parts: Vec<f64> = time.split(':').map(number).collect::<Option<_>>()?;
    let [hours, minutes, seconds] = match (days, &parts[..]) {
        (_, &[hours, minutes, seconds]) => [hours, minutes, seconds],
        (Some(_), &[hours, minutes]) => [hours, minutes, 0.0],
        (None, &[minutes, seconds]) => [0.0, minutes, seconds],
        _ => return None,
    };
    Some(((days.map_or(Some(0.0), number)? * 24.0 + hours) * 60.0 + minutes) * 60.0 + seconds)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn slips_are_refused() {
        for text in ["", "0", "-5", "nan", "inf", "m", "3 weeks", "1h30", "1:2:3:4", "1:x", "-1:00"] {
            assert!(seconds(text).is_err(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn all_forms_agree(d in 0..9_u32, h in 0..24_u32, m in 0..60_u32, s in 1..60_u32) {
            let all = ((d * 24 + h) * 60 + m) * 60 + s;
            for text in [format!("{all}"), format!("{d}d{h}H {m} min {s}s"), format!("{d}-{h}:{m:02}:{s:02}")] {
                prop_assert_eq!(seconds(&text), Ok(f64::from(all)));
            }
            prop_assert_eq!(seconds(&format!("{m}:{s}")), Ok(f64::from(60 * m + s)));
        }

        #[test]
        fn any_text_is_a_time_or_a_message(text in "[0-9a-zµ:. -]{0,12}") {
            prop_assert!(seconds(&text).ok().is_none_or(|seconds| seconds > 0.0));
        }
    }
}
