//! Tables as spreadsheets and oscilloscopes save them.

use crate::case::units::VOLTAGE;
use crate::case::waveform::Waveform;

#[test]
fn every_dialect_gives_the_clean_samples() {
    let clean = Waveform { times: vec![0.0, 1.5e-9, 3e-9], values: vec![0.0, -0.25, 1.0] };
    let files = [
        "0,0\n1.5e-9,-0.25\n3e-9,1",
        "t,v\n\n0, 0,\n,,\n1.5E-09, \u{2212}0.25,\n3e-9, +1,\n\n",
        "Run 7, 3 March\n\nTime (ns),Gate [mV]\n0,0\n1.5,-250\n3,1000",
        "sep=;\nZeit/ns;U/V\n0;0\n1,5;-0,25\n3;1",
        "time_ns\tvoltage in mV\n0\t0\n1,5\t-250\n3\t1000",
        "\"t (µs)\",\"U\"\n\"0\",\"0\"\n\"0,0015\",\"-0,25\"\n\"0,003\",\"1\"",
        "# Time (ns)  Gate voltage (mV)\n  0    0\n 1.5  -250\n# a pause\n 3  1000",
        "x-axis,1\nsecond,Volt\n0,0\n1.5e-9,-.25\n3e-9,1.",
        "Time,Channel A\n(ns),(mV)\n\n0,0\n1.5,-250\n3,1000",
        "Vertical Units,mV\nVertical Scale,2 V\nPoints,3\nTIME,CH1\n0,0\n1.5e-9,-250\n3e-9,1000",
        "Record Length,3,,0,0,\nSample Interval,1.5e-9,,1.5e-9,-0.25,\n,,,3e-9,1,",
        ",t,v\n,0,0\n,1.5e-9,-0.25\n,3e-9,1",
        "t（ns）,U（mV）\n０,０\n1.5,-250\n3,1000",
        "0 ns,0 V\n1.5 ns,-250 mV\n3ns,1V",
    ];
    for text in files {
        assert_eq!(Waveform::parse(text, VOLTAGE).as_ref(), Ok(&clean), "{text}");
    }
}

#[test]
fn what_is_ambiguous_or_damaged_is_named() {
    let files = [
        ("", "no row"),
        ("t,v\n0,1", "at least two rows"),
        ("0,1,2\n1,2,3", "line 1: it has 3 columns"),
        ("0,0\n1,5,0,25\n2,1", "line 2: it has 4 columns"),
        ("0,0\n1,\n2,1", "line 2: the value is missing"),
        ("0,oops\n1,1\n2,1", "line 1: `oops`"),
        ("0,0\n1,NaN\n2,1", "line 2: `NaN`"),
        ("0,0\n1,1\nTotal,1", "line 3: `Total`"),
        ("0,0\n2,1\n1,1", "line 3: the time falls"),
        ("0,0\n0,1\n0,2", "more digits"),
        ("0\t0\n1,500\t2", "decimals or thousands"),
        ("0;0\n1.500;2", "decimals or thousands"),
        ("0;0\n1.234,5;2", "mix points and commas"),
        ("t (ns),I (mA)\n0,0\n1,1", "line 1: `mA`"),
        ("t (fortnights),v\n0,0\n1,1", "line 1: `fortnights`"),
        ("t,x_nm\n0,0\n1,1", "line 1: `nm`"),
        ("TIME_NS,U\n0,0\n1,1", "line 1: `NS`"),
        ("t,u_mv\n0,0\n1,1", "line 1: `mv`"),
        ("T,U (MV)\n0,0\n1,1", "millivolts in capitals"),
        ("t,v\nn/a,0\n1,1\n2,1", "line 2: the time is missing or no number"),
        ("t,v\n,0\n1,1\n2,1", "line 2: the time is missing or no number"),
        ("NaN,NaN\n1,1\n2,1", "line 1: the time is missing or no number"),
        ("0,0\n#DIV/0!,1\n2,1", "line 2: `#DIV/0!`"),
        ("value,time\n0,0\n1,1", "first column must be the time"),
        ("X,CH1,Start,Increment\nSequence,Volt,0,1e-9\n0,0,\n1,1,", "counts the samples"),
    ];
    for (text, phrase) in files {
        let outcome = Waveform::parse(text, VOLTAGE);
        assert!(outcome.as_ref().is_err_and(|cause| cause.contains(phrase)), "{text}: {outcome:?}");
    }
}

#[test]
fn samples_are_joined_by_lines_and_held_at_the_ends() {
    let waveform = Waveform::parse("1,2\n3,4\n3,-1\n4,0", VOLTAGE).unwrap();
    assert_eq!([0.0, 1.0, 2.5, 3.0, 3.5, 9.0].map(|time| waveform.value(time)), [2.0, 2.0, 3.5, -1.0, -0.5, 0.0]);
}
