//! The words of headers. Each list is separated by spaces, and is in small letters unless it holds symbols.

use crate::units::Unit;

#[derive(Clone, Copy)]
pub struct Words(&'static str);

impl Words {
    pub fn iter(self) -> impl Iterator<Item = &'static str> {
        self.0.split(' ')
    }

    pub fn has(self, word: &str) -> bool {
        self.iter().any(|known| known == word)
    }
}

pub const TIME_NAMES: Words = Words("t time times timestamp zeit temps tempo tiempo tijd время 时间 時間");

pub const VALUE_NAMES: Words = Words(
    "u v value values data signal amplitude amplitudes voltage voltages potential current displacement pressure \
     traction stress acceleration charge density",
);

/// What instruments call the two axes.
pub const AXES: [Words; 2] = [Words("x h horizontal xaxis"), Words("y v vertical yaxis")];

/// Headings of a column that counts the samples.
pub const COUNTERS: Words = Words("sequence index sample samples increment no.");

/// A number after one of these is part of a name.
pub const NUMBERED: Words = Words("c ch chan channel ai col column plot trace probe port run shot");

/// The rest of a sentence that does nothing but state the columns' units.
pub const FILLERS: Words = Words(
    "a all and are as axis both col column columns first format given in is label of second the unit units versus vs",
);

/// In brackets after a name, these are no unit.
pub const QUALIFIERS: Words =
    Words("measured simulated smoothed filtered average averaged avg mean input output out gate drive");

/// A single letter after one of these is a unit, where elsewhere it names a channel.
pub const QUANTITIES: Words = Words("i current force acceleration accel voltage displacement");

/// Symbols that are units wherever they stand. Others, such as `Ts` and `cm`, are as likely to be names.
pub const COMMON_SYMBOLS: Words =
    Words("fs ps ns us ms Hz kHz MHz GHz nm um mm nV uV mV kV pA nA uA mA Pa kPa MPa GPa uN mN kN pC nC uC");

/// Symbols that are also words of a sentence.
pub const HOMONYMS: Words = Words("us as am pm fs min second");

/// Scales that no factor turns into SI units, or that are not read.
pub const OTHER_SCALES: Words = Words(
    "% percent a.u arb db dbm dbv dbmv dbuv counts lsb div divs divisions ticks cycles periods hr hrs hour hours amps ampere \
     amperes milliamps psi mbar torr inch inches ㎰ ㎱ ㎲ ㎳ ㎶ ㎷",
);

/// What may follow a symbol to say how an amplitude is measured, as in `mVpp`.
pub const MEASURES: Words = Words("p pp pk rms ac dc");

const PREFIXES: [(&str, Words); 10] = [
    ("", Words("")),
    ("f", Words("femto")),
    ("p", Words("pico piko п 皮 ピコ")),
    ("n", Words("nano н 纳 ナノ")),
    ("u", Words("micro mikro mu мк 微 マイクロ")),
    ("m", Words("milli mili м 毫 ミリ")),
    ("c", Words("centi")),
    ("k", Words("kilo к")),
    ("M", Words("mega")),
    ("G", Words("giga")),
];

const UNIT_NAMES: [(&str, Words); 4] = [
    ("s", Words("s sec secs second seconds seconde secondes sek sekunde sekunden segundos с 秒")),
    ("V", Words("v volt volts в 伏")),
    ("m", Words("meter meters metre metres")),
    ("Pa", Words("pascal pascals")),
];

pub fn is_prefix(word: &str) -> bool {
    PREFIXES.iter().any(|(_, names)| names.has(&word.to_lowercase()))
}

/// A unit in words and in any letter case, such as `Nanoseconds`, `mVolt` or `USEC`.
pub fn spelled_unit(word: &str) -> Option<Unit> {
    let word = word.to_lowercase();
    let spelled = PREFIXES.iter().find_map(|(prefix, prefix_names)| {
        let name = prefix_names.iter().filter_map(|name| word.strip_prefix(name));
        name.filter_map(|name| UNIT_NAMES.iter().find(|unit| unit.1.has(name))).map(|unit| [*prefix, unit.0]).next()
    });
    let half_spelled = || {
        let (prefix, name) =
            word.split_at_checked(1).filter(|(prefix, name)| "fpnumk".contains(prefix) && name.len() > 2)?;
        UNIT_NAMES[..2].iter().find(|unit| unit.1.has(name)).map(|unit| [prefix, unit.0])
    };
    Unit::parse(&spelled.or_else(half_spelled)?.concat())
}
