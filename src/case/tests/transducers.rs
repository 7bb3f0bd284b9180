//! `[[idt]]` and `[[grating]]`.

use super::*;

const IDT: &str = "[[idt]]\nname = 'in'\nx = '2 um'\nperiod = '4 um'\npairs = 1.5\nvoltage = 1\n";
const GRATING: &str = "[[grating]]\nname = 'g'\nx = '10 um'\npitch = '2 um'\nstrips = 2\n";

#[test]
fn fingers_alternate_across_the_whole_width() {
    let case = plate_with(IDT, &[]).unwrap();
    let across = |x| [x, [-5000, 5000], [0, 0]];
    assert_eq!(boxes_of(&case, "in"), [[2500, 3500], [6500, 7500]].map(across));
    assert_eq!(boxes_of(&case, "in.ground"), [across([4500, 5500])]);
    assert!(matches!(&case.electrodes[1].drive, Drive::Voltage(signal) if signal.value(1.0, [0.0; 3]) == 0.0));

    let split = plate_with(IDT, &["idt.in.fingers=split", "idt.in.metal_ratio=0.4"]).unwrap();
    assert_eq!(boxes_of(&split, "in.ground"), [[4300, 4700], [5300, 5700]].map(across));
}

#[test]
fn thick_apodised_fingers_reach_their_own_bus_bar() {
    let keys =
        "aperture = '4 um'\nbus_width = '1.5 um'\napodisation = [0.5, 1, 0.5]\nthickness = '200 nm'\nmetal = 'al'";
    let case = plate_with(&format!("{IDT}{keys}"), &[]).unwrap();
    let z = [0, 200];
    let hot = [[[2000, 8000], [3000, 4500], z], [[2500, 3500], [-1000, 3000], z], [[6500, 7500], [-1000, 3000], z]];
    assert_eq!(boxes_of(&case, "in"), hot);
    assert_eq!(boxes_of(&case, "in.ground"), [[[2000, 8000], [-4500, -3000], z], [[4500, 5500], [-3000, 2000], z]]);
    assert_eq!(case.regions.iter().filter(|region| region.material_name == "Al").count(), 5);
    assert_eq!(case.notes, NO_SETTINGS);
}

#[test]
fn a_window_is_rounded_to_finger_widths_and_says_so() {
    let settings = ["idt.in.period=1 um", "idt.in.pairs=15.5", "idt.in.apodisation=hann"];
    let case = plate_with(IDT, &settings).unwrap();
    for (pair, finger) in boxes_of(&case, "in").iter().enumerate() {
        let exact = -5000.0 * (std::f64::consts::PI * (2.0 * pair as f64 + 0.5) / 31.0).sin().powi(2);
        assert!(finger[1][0] % 250 == 0 && (finger[1][0] as f64 - exact).abs() <= 125.0, "{finger:?} for {exact}");
    }
    assert!(case.notes[0].contains("moved a finger's tip"));
    let formula = plate_with(IDT, &[settings[0], settings[1], "idt.in.apodisation=cos(pi*x/2)^2"]).unwrap();
    assert_eq!(boxes_of(&formula, "in"), boxes_of(&case, "in"));
}

#[test]
fn a_grating_is_one_floating_electrode_or_one_for_each_strip() {
    let strips = [[10500, 11500], [12500, 13500]].map(|x| [x, [-5000, 5000], [0, 0]]);
    let shorted = plate_with(GRATING, &[]).unwrap();
    let open = plate_with(GRATING, &["grating.g.connection=open"]).unwrap();
    assert_eq!(boxes_of(&shorted, "g"), strips);
    assert_eq!([boxes_of(&open, "g.1"), boxes_of(&open, "g.2")].concat(), strips);
    assert!(
        shorted.electrodes.iter().chain(&open.electrodes).all(|electrode| matches!(electrode.drive, Drive::Floating))
    );
}

#[test]
fn an_electrode_or_a_port_takes_metal_over() {
    let tables =
        "[[electrode]]\nname = 'out'\non = ['in.ground', 'g']\n[network]\nports = ['out', 'in']\nband = [1, 2]";
    let case = plate_with(&format!("{IDT}{GRATING}{tables}"), &["idt.in.voltage="]).unwrap();
    assert_eq!((case.electrodes.len(), boxes_of(&case, "out").len()), (2, 3));
    assert!(case.electrodes.iter().all(|electrode| matches!(electrode.drive, Drive::Port { impedance: 50.0, .. })));
}

#[test]
fn metal_that_cannot_be_made_is_refused() {
    let trench = "block.1={ material = 'vacuum', x = ['4 um', '5 um'], y = [0, 1e-6], z = [-1e-6, 1e-6] }";
    let faults: &[(&str, &[&str])] = &[
        ("idt.in.pairs=5", &["transducer is off its substrate at x = 20.5 um to 21.5 um", "plate.toml:15"]),
        ("idt.in.x=-9 um", &["transducer is off its substrate"]),
        ("idt.in.z=1 um", &["transducer is off its substrate"]),
        ("idt.in.aperture=11 um", &["transducer is off its substrate"]),
        (trench, &["transducer is off its substrate at x = 4.5 um to 5 um, y = 0 m to 1 um"]),
        ("grating.g.strips=6", &["grating is off its substrate"]),
        ("idt.in.pairs=1.2", &["whole number or a half"]),
        ("idt.in.pairs=1e9", &["from 1 to 10000"]),
        ("idt.in.metal_ratio=1", &["below 1"]),
        ("idt.in.thickness=1 nm", &["needs a `metal`"]),
        ("idt.in.metal=Al", &["needs a `thickness`"]),
        ("idt.in.bus_width=1 um", &["needs an `aperture`"]),
        ("idt.in.apodisation=haming", &["did you mean `hamming`?"]),
        ("idt.in.apodisation=[1, 2]", &["from 0 to 1"]),
        ("idt.in.apodisation=[1]", &["each of the 2 pairs"]),
        ("idt.in.voltage=", &["`in` is wired to nothing"]),
        ("grating.g.name=plate", &["named `plate` already"]),
    ];
    for (setting, phrases) in faults {
        assert_refused(plate_with(&format!("{IDT}{GRATING}"), &[setting]), phrases);
    }
}
