//! Tables as spreadsheets and oscilloscopes save them.

use super::Waveform;
use crate::units::{self, Dimension, VOLTAGE};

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
        (&*format!("{}0,0\n1,1", "# a long story\n".repeat(400_000)), "limit of 4 MiB"),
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

/// The last sample of a file in which it is written as 20 and 300, under a header. The header's last character
/// separates the columns.
fn last_sample(header: &str, dimension: Dimension) -> Result<[f64; 2], String> {
    let (header, separator) = header.split_at(header.len() - 1);
    let text = format!("{header}\n{}", "0,100\n10,500\n20,300".replace(',', separator));
    Waveform::parse(&text, dimension).map(|waveform| [waveform.times[2], waveform.values[2]])
}

#[track_caller]
fn assert_all_give(headers: &[&str], expected: [f64; 2]) {
    let outcomes = headers.iter().map(|header| (header, last_sample(header, VOLTAGE)));
    let wrong: Vec<_> = outcomes.filter(|(_, outcome)| *outcome != Ok(expected)).collect();
    assert!(wrong.is_empty(), "{}", wrong.iter().map(|wrong| format!("{wrong:?}\n")).collect::<String>());
}

#[test]
fn a_unit_is_used_wherever_a_header_has_it() {
    let headers = [
        "# time_ns,voltage_mV ",
        "Time (ns),1 (mV),",
        "time in ns,voltage in millivolts,",
        "Time (ns) - Plot 0\tVoltage (mV) - Plot 0\t",
        "Time / ns    Voltage / mV ",
        "Time / ns Voltage / mV ",
        "time in ns gate voltage in mV ",
        "Time (ns),Voltage (mV)\n# second cooldown\n# 16 averages,",
        "Time (ns) Voltage (mV)\n# second cooldown\n# 5 ns ",
        "Time_ns_,Voltage_mV_,",
        "Time (ns),Voltage (mV) CH1,",
        "Time (ns),Voltage (CH1) [mV],",
        "Time (ns),Voltage (mV) (smoothed twice),",
        "Time (in ns),\"Voltage (CH1, mV)\",",
        "Time.ns.,Voltage.mV.,",
        "Time <ns>,Voltage {mV},",
        "t [nsec],U [mVolt],",
        "NANOSECONDS,MILLIVOLTS,",
        "time nano seconds,milli-volts,",
        "TimeInNanoseconds,GateMillivolts,",
        "timens,CH1mV,",
        "ns,mV,",
        "t_ns,gate_1_mV,",
        "Time, ns    Gate, mV ",
        "delay (ns),gate (mV)\nfirst,second run,",
        "in ns,C1 in mV,",
        "t_ns_rel,V_mV_avg,",
        "Zeit in Nanosekunden;Spannung in Millivolt;",
        "Время, нс;Напряжение, мВ;",
        "时间/纳秒,电压mV,",
        "Time\tGate\nns\tmV\n\tsample A (cooled)\t",
        "Time,Gate\nns,\n,mV,",
        "t V\nns mV ",
        "t,V\n[ns],[mV],",
        "Time (ns);Voltage (mV),",
        "Time (ns) Voltage (mV),,",
        "Time (ns),Voltage (mV)\t",
        "Time (ns),Gate (mV)\nOperator,AB\nProbe,passive\nCoupling,DC\nMode,normal\nSource,line,",
        "# time (ns), gate (mV)\nt,v,",
        "# Column 1: time (ns)\n# Column 2: voltage (mV) ",
        "# 1: time in ns 2: voltage in mV ",
        "# units: ns, mV\ntime,gate,",
        "# all times are in ns and all voltages in mV,",
        "Time unit: ns\nVoltage unit: mV\nt,v,",
        "Horizontal Units,ns\nVertical Units,CH1:mV\nVertical Scale,50 mV/div\nTIME,CH1,",
        "\"HUnit\",\"ns\"\n\"VUnit\",\"mV\"\n\"Date\",\"2024/03/01\"\nx,y,",
        "Time\t10:22:33\nX_Unit_Label\tns\nY_Unit_Label\tmV\n***End_of_Header***\nX_Value\tVoltage\tComment\t",
        "% Model: saw.mph\n% Length unit: µm\n% Time (ns)     Electric potential (mV), Point: (1, 2, 0) ",
        "% Time (ns),\"Electric potential (mV), Point: (1, 2, 0)\",",
        "@ xaxis label \"Time (ns)\"\n@ yaxis label \"Voltage (mV)\" ",
        "; time (ns) voltage (mV) ",
        "time/ns\tV(out)/mV\t",
        "t(ns),V(mV),",
        "t(in ns),V(in millivolts),",
        "# converted from V and us\nTime (ns),Voltage (mV),",
    ];
    assert_all_give(&headers, [2e-8, 0.3]);
    let micro = ["t/µs,U/μV,", "t us,U uV,", "t / $\\mu$s,U / $\\mu$V,", "microseconds,microvolts,", "# t_µs u_µV "];
    assert_all_give(&micro, [2e-5, 3e-4]);

    let others = [
        ("t,uz_nm,", units::LENGTH, 3e-7),
        ("t,stress in N/mm^2,", units::PRESSURE, 3e8),
        ("t,load (kilopascals),", units::PRESSURE, 3e5),
        ("t,a / mm/s²,", units::ACCELERATION, 0.3),
        ("t,sigma_uC_cm2,", units::CHARGE_PER_AREA, 3.0),
        ("t,sigma µC cm-2,", units::CHARGE_PER_AREA, 3.0),
    ];
    for (header, dimension, value) in others {
        assert_eq!(last_sample(header, dimension), Ok([20.0, value]), "{header}");
    }
    let in_the_margin = Waveform::parse("Points,2,,0,0\nVertical Units,mV,,1,300", VOLTAGE).unwrap();
    let in_a_footer = Waveform::parse("0,0\n1,300\n# voltages in mV", VOLTAGE).unwrap();
    assert_eq!([in_the_margin.values[1], in_a_footer.values[1]], [0.3; 2]);
}

#[test]
fn a_name_or_a_setting_is_not_taken_for_a_unit() {
    let headers = [
        "time\tV(out)\t",
        "time,V(n1,n2),",
        "time\tV(a)-V(N001)\t",
        " time            v(in) ",
        "Time,V(m),",
        "t,u(t),",
        "Ts,TV,",
        "t,V_min,",
        "t,V_cm,",
        "t,Vgs,",
        "t,Vrms,",
        "t,ΔV,",
        "times,meanV,",
        "Time,Channel A,",
        "Time,Voltage (C1),",
        "Time (S),Voltage (v),",
        "Time,Dev1/ai0,",
        "time as logged,second gate,",
        "Second,Value,",
        "time,pulse_300mV,",
        "time,gate at 5 GHz,",
        "Time,Microscope\n# 5 ns pulse of 300 mV,",
        "Run 7 (cooled),",
        "%% data\nTime offset (ns),1\nTime base: 5 ns/div\nt,v,",
        "Time base,5 ns/div\nScale,50 mV/div\nt,v,",
        "Made by us, March,",
        "# second cooldown ",
        "# Time trace of the gate (second cooldown) ",
        "# fs = 1 GHz, GaAs, sent to us by MS at 3 pm\nt v ",
        "Sample Interval (ns),2\nAmplitude (mV),300\nScale (mV/div),50\nRange,2,mV\nt,v,",
        "Time\t10:22:33\nY_Unit_Label\tVolts\nX_Dimension\tTime\nDelta_X\t1e-9\nX_Value\tVoltage\tComment\t",
        "# converted from mV\ntime_s,gate_V,",
    ];
    assert_all_give(&headers, [20.0, 300.0]);
}

#[test]
fn a_unit_that_cannot_be_used_is_refused_by_its_line() {
    let headers = [
        ("time\tI(R1)\t", "line 1: `I(R1)`"),
        ("time,Ix(u1:a),", "line 1: `Ix(u1:a)`"),
        ("time,vdb(out),", "line 1: `out`"),
        ("time,V(out)*1000,", "line 1: `1000` may scale"),
        ("time x 1e-9,v,", "line 1: `1e-9` may scale"),
        ("Time (10^-9 s),v,", "line 1: `10^-9` may scale"),
        ("t,U (x10 mV),", "line 1: `x10` may scale"),
        ("t,U (100 mV),", "line 1: `100 mV`"),
        ("# time in 1e-9 s\nt,v,", "line 1: a factor"),
        ("t,I_mA,", "line 1: `mA`"),
        ("t,Current_A,", "line 1: `A`"),
        ("s,A,", "line 1: `A`"),
        ("t,E in mV/m,", "line 1: `m`"),
        ("t,power_dBm,", "line 1: `dBm`"),
        ("t,V(a.u.),", "line 1: `a.u`"),
        ("t,U_mVpp,", "line 1: `mVpp`"),
        ("t,U (mV/div),", "line 1: `div`"),
        ("TimeNs,v,", "line 1: `Ns`"),
        ("t/æs,v,", "line 1: `æs`"),
        ("t_Âµs,v,", "line 1: `Âus`"),
        ("time in jiffies,v,", "line 1: `jiffies`"),
        ("f_GHz,v,", "line 1: `GHz`"),
        ("Time,Gate\nns,codes,", "line 2: `codes`"),
        ("Vertical Units,A\nt,v,", "line 1: `A`"),
        ("Y_Unit_Label\tAmps\nX_Value\tUntitled\t", "line 1: `Amps`"),
        ("# current in mA\nt,v,", "line 1: `mA`"),
        ("# TIMES IN NS\nt,v,", "line 1: `NS`"),
        ("# voltages in mV, 16 averages\nt,v,", "line 1: `mV` may or may not"),
        ("# time in units of 10 ns\nt,v,", "line 1: a factor"),
        ("t,gate_mV (V),", "line 1: this gives the value the unit `V`"),
        ("Timebase (ns),auto\nt,v,", "line 1: `ns` may or may not"),
        ("time,v1#branch,", "line 1: `branch`"),
        ("time_10ns,v,", "line 1: `10ns` may scale"),
        ("t,voltage E-3,", "line 1: `3` may scale"),
        ("t,pulse 300 mV,", "line 1: `mV` may or may not"),
        ("Shot 3\n# the gate was logged in mV\nt,v,", "line 2: `mV` may or may not"),
        (
            "Horizontal Units,us\nSecond,Volt,",
            "line 2: this gives the time the unit `Second`, but line 1 gives it `us`",
        ),
    ];
    let outcomes = headers.map(|(header, phrase)| (header, phrase, last_sample(header, VOLTAGE)));
    let wrong =
        outcomes.iter().filter(|(_, phrase, outcome)| !outcome.as_ref().is_err_and(|cause| cause.contains(phrase)));
    let wrong: String = wrong.map(|wrong| format!("{wrong:?}\n")).collect();
    assert!(wrong.is_empty(), "{wrong}");
    assert!(last_sample("time,V(out),", units::LENGTH).is_err_and(|cause| cause.contains("a length takes")));
}
