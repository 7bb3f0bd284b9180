//! `[[layout]]`, on masks that are written here record by record.

use super::*;

/// A GDSII file in nanometres.
pub(super) struct Mask(Vec<u8>);

impl Mask {
    pub fn new() -> Self {
        let mask = Self(Vec::new()).shorts(0x00, &[600]).shorts(0x01, &[0; 12]).text(0x02, "library");
        mask.reals(0x03, &[1e-3, 1e-9])
    }

    fn record(mut self, kind: u8, data_type: u8, body: &[u8]) -> Self {
        self.0.extend((body.len() as u16 + 4).to_be_bytes().iter().chain(&[kind, data_type]).chain(body));
        self
    }

    fn mark(self, kind: u8) -> Self {
        self.record(kind, 0, &[])
    }

    fn shorts(self, kind: u8, numbers: &[i16]) -> Self {
        self.record(kind, 2, &numbers.iter().flat_map(|number| number.to_be_bytes()).collect::<Vec<_>>())
    }

    fn longs(self, kind: u8, numbers: &[i32]) -> Self {
        self.record(kind, 3, &numbers.iter().flat_map(|number| number.to_be_bytes()).collect::<Vec<_>>())
    }

    /// Positive numbers, as a fraction and a power of 16.
    fn reals(self, kind: u8, numbers: &[f64]) -> Self {
        let encode = |number: &f64| {
            let exponent = number.log(16.0).floor() as i32 + 1;
            (((exponent + 64) as u64) << 56 | (number * 16f64.powi(14 - exponent)) as u64).to_be_bytes()
        };
        self.record(kind, 5, &numbers.iter().flat_map(encode).collect::<Vec<_>>())
    }

    fn text(self, kind: u8, text: impl AsRef<[u8]>) -> Self {
        let text = text.as_ref();
        self.record(kind, 6, &[text, &[0][..text.len() % 2]].concat())
    }

    pub fn cell(self, name: impl AsRef<[u8]>, contents: impl FnOnce(Self) -> Self) -> Self {
        contents(self.shorts(0x05, &[0; 12]).text(0x06, name)).mark(0x07)
    }

    pub fn polygon(self, corners: &[i32]) -> Self {
        let closed = [corners, &corners[..2]].concat();
        self.mark(0x08).shorts(0x0d, &[1]).shorts(0x0e, &[0]).longs(0x10, &closed).mark(0x11)
    }

    pub fn rectangle(self, [left, right]: [i32; 2], [low, high]: [i32; 2]) -> Self {
        self.polygon(&[left, low, right, low, right, high, left, high])
    }

    pub fn path(self, kind: i16, width: i32, points: &[i32]) -> Self {
        let start = self.mark(0x09).shorts(0x0d, &[1]).shorts(0x0e, &[0]);
        start.shorts(0x21, &[kind]).longs(0x0f, &[width]).longs(0x10, points).mark(0x11)
    }

    pub fn label(self, text: &str, at: [i32; 2]) -> Self {
        self.label_on(1, text.as_bytes(), at)
    }

    fn label_on(self, layer: i16, text: &[u8], at: [i32; 2]) -> Self {
        self.mark(0x0c).shorts(0x0d, &[layer]).shorts(0x16, &[0]).longs(0x10, &at).text(0x19, text).mark(0x11)
    }

    pub fn reference(self, cell: &str, mirrored: bool, [magnification, degrees]: [f64; 2], at: [i32; 2]) -> Self {
        let start = self.mark(0x0a).text(0x12, cell).record(0x1a, 1, &[u8::from(mirrored) << 7, 0]);
        start.reals(0x1b, &[magnification]).reals(0x1c, &[degrees]).longs(0x10, &at).mark(0x11)
    }

    pub fn array(self, cell: &str, counts: [i16; 2], points: [i32; 6]) -> Self {
        self.mark(0x0b).text(0x12, cell).shorts(0x13, &counts).longs(0x10, &points).mark(0x11)
    }

    pub fn bytes(self) -> Vec<u8> {
        self.mark(0x04).0
    }
}

pub(super) fn plate_under(bytes: &[u8], keys: &str) -> Result<Case> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    plate_with(&format!("[[layout]]\nfile = {:?}\nlayer = 1\n{keys}", file.path()), &[])
}

pub(super) fn top(contents: impl FnOnce(Mask) -> Mask) -> Vec<u8> {
    Mask::new().cell("top", contents).bytes()
}

fn footprint(case: &Case, name: &str) -> Vec<[[i64; 2]; 2]> {
    boxes_of(case, name).into_iter().map(|[x, y, _]| [x, y]).collect()
}

#[test]
fn references_mirror_magnify_turn_and_repeat() {
    let mask = Mask::new()
        .cell("bar", |cell| cell.rectangle([100, 400], [100, 200]))
        .cell("turned", |cell| cell.reference("bar", true, [2.0, 90.0], [1000, 0]))
        .cell("top", |cell| {
            let cell = cell.array("turned", [2, 1], [2000, 0, 6000, 0, 2000, 0]);
            cell.reference("turned", true, [1.0, 180.0], [10_000, 0])
        });
    let case = plate_under(&mask.bytes(), "offset = [0, '1 um']").unwrap();
    let shapes = [1, 2, 3].map(|number| footprint(&case, &format!("layout.{number}"))[0]);
    assert_eq!(shapes, [[[3200, 3400], [1200, 1800]], [[5200, 5400], [1200, 1800]], [[8600, 8800], [1200, 1800]]]);
    assert_eq!(case.notes, ["layout: 3 conductors (layout.1, layout.2, layout.3); the grid moved no edge"]);
}

#[test]
fn paths_have_their_width_corners_and_ends() {
    let bend = |kind| plate_under(&top(|cell| cell.path(kind, 200, &[1000, 0, 2000, 0, 2000, 1000])), "").unwrap();
    assert_eq!(footprint(&bend(0), "layout.1"), [[[1000, 2100], [-100, 100]], [[1900, 2100], [100, 1000]]]);
    assert_eq!(footprint(&bend(2), "layout.1"), [[[900, 2100], [-100, 100]], [[1900, 2100], [100, 1100]]]);
}

#[test]
fn a_staircase_has_the_area_of_its_curve_and_says_how_far_it_is() {
    let case = plate_under(&top(|cell| cell.path(1, 4000, &[5000, 0, 9000, 0])), "snap = '100 nm'").unwrap();
    let area: i64 = footprint(&case, "layout.1").iter().map(|[x, y]| (x[1] - x[0]) * (y[1] - y[0])).sum();
    assert!((area as f64 / (16e6 + std::f64::consts::PI * 4e6) - 1.0).abs() < 0.01, "{area}");
    let moved = units::parse(case.notes[0].split("at most").nth(1).unwrap()).unwrap().0;
    assert!((25e-9..71e-9).contains(&moved), "{moved}");

    let snapped = plate_under(&top(|cell| cell.rectangle([1030, 1990], [0, 1000])), "snap = '100 nm'").unwrap();
    assert_eq!(footprint(&snapped, "layout.1"), [[[1000, 2000], [0, 1000]]]);
    assert!(snapped.notes[0].ends_with("at most 30 nm"), "{:?}", snapped.notes);
}

#[test]
fn a_symmetric_shape_has_a_symmetric_staircase() {
    let diamond = top(|cell| cell.polygon(&[7000, 0, 8000, -1000, 9000, 0, 8000, 1000]));
    let steps = footprint(&plate_under(&diamond, "snap = '100 nm'").unwrap(), "layout.1");
    assert_eq!(steps.len(), 19);
    assert!(steps.iter().all(|&[x, y]| x[0] + x[1] == 16_000 && steps.contains(&[x, [-y[1], -y[0]]])), "{steps:?}");
}

#[test]
fn touching_polygons_are_one_shape_with_one_name() {
    let mask = top(|cell| {
        let joined =
            cell.rectangle([0, 1000], [0, 1000]).rectangle([1000, 2000], [500, 700]).rectangle([100, 200], [100, 200]);
        let others = joined.rectangle([3000, 4000], [0, 1000]).rectangle([5000, 6000], [0, 1000]);
        others.label("gate", [1500, 600]).label("gate", [3000, 0]).label("nowhere", [9000, 0])
    });
    let keys = "shapes.pad = ['5.5 um', '0.5 um']\n[[electrode]]\nname = 'gate'\non = 'gate'\nvoltage = 1";
    let case = plate_under(&mask, keys).unwrap();
    assert_eq!((case.electrodes.len(), footprint(&case, "gate").len()), (2, 4));
    assert_eq!(footprint(&case, "pad"), [[[5000, 6000], [0, 1000]]]);
    assert!(matches!(case.electrodes[1].drive, Drive::Floating));
}

#[test]
fn cropping_keeps_what_is_joined_beyond_the_substrate() {
    let mask = top(|cell| {
        let comb = cell.rectangle([1000, 2000], [-9000, 9000]).rectangle([3000, 4000], [0, 9000]);
        comb.rectangle([0, 30_000], [8000, 9000]).rectangle([-5000, -4000], [0, 1000])
    });
    assert_refused(plate_under(&mask, ""), &["layout is off its substrate", "crop"]);
    let case = plate_under(&mask, "crop = true").unwrap();
    assert_eq!(case.electrodes.len(), 1);
    assert_eq!(footprint(&case, "layout.2"), [[[1000, 2000], [-5000, 5000]], [[3000, 4000], [0, 5000]]]);
}

#[test]
fn a_grid_that_changes_the_circuit_is_refused() {
    let with_pad = |other: fn(Mask) -> Mask| {
        plate_under(&top(|cell| other(cell.rectangle([0, 1000], [0, 1000]))), "snap = '100 nm'")
    };
    assert_refused(with_pad(|cell| cell.rectangle([1020, 2000], [0, 1000])), &["merges the shapes", "x = 1 um"]);
    assert_refused(with_pad(|cell| cell.rectangle([1020, 2000], [1020, 2000])), &["merges the shapes"]);
    assert_refused(with_pad(|cell| cell.rectangle([2010, 2040], [0, 1000])), &["loses the shape `layout.2`"]);
    assert_refused(with_pad(|cell| cell.rectangle([1000, 3000], [510, 540])), &["loses part of the shape"]);
    let neck = |cell: Mask| cell.rectangle([1000, 1100], [510, 540]).rectangle([1100, 2000], [0, 1000]);
    assert_refused(with_pad(neck), &["loses part of the shape"]);
}

#[test]
fn faulty_masks_are_named() {
    let square = |cell: Mask| cell.rectangle([0, 1000], [0, 1000]);
    let sound = top(square);
    let huge = |cell: &'static str| move |mask: Mask| mask.array(cell, [30_000; 2], [0, 0, 9, 0, 0, 9]);
    let holds = |cell: &'static str| move |mask: Mask| mask.reference(cell, false, [1.0; 2], [0; 2]);
    let faults: [(&[u8], &str, &str); 11] = [
        (b"not a mask", "", "not a GDSII file"),
        (&sound[..sound.len() - 20], "", "in cell `top`, the file is cut short"),
        (&sound[..sound.len() - 4], "", "cut short"),
        (&sound, "cell = 'tpo'", "no cell `tpo`"),
        (&sound, "datatype = 3", "layers and datatypes are 1/0"),
        (&sound, "shapes.a = ['5 um', 0]", "no shape lies at x = 5 um"),
        (&top(|cell| square(cell).label("a", [1, 1]).label("b", [2, 2])), "", "`a` and `b` are on one shape"),
        (&top(holds("absent")), "", "`absent` that it does not hold"),
        (&top(holds("top")), "cell = 'top'", "holds itself"),
        (&Mask::new().cell("a", square).cell("b", square).bytes(), "", "2 top cells"),
        (&Mask::new().cell("a", square).cell("b", huge("a")).cell("c", huge("b")).bytes(), "", "limit of 2000000"),
    ];
    for (bytes, keys, phrase) in faults {
        assert_refused(plate_under(bytes, keys), &[phrase]);
    }
    let other_layers =
        Mask::new().cell("a", |cell| cell).cell("b", huge("a")).cell("c", |cell| huge("b")(square(cell)));
    assert_eq!(plate_under(&other_layers.bytes(), "").unwrap().electrodes.len(), 1);
}

fn pads(cell: Mask) -> Mask {
    cell.rectangle([1000, 2000], [1000, 3000]).rectangle([3000, 4000], [1000, 3000])
}

#[track_caller]
fn assert_two_pads(case: &Case) {
    let footprints: Vec<_> = case.electrodes.iter().map(|electrode| footprint(case, &electrode.name)).collect();
    assert_eq!(footprints, [[[[1000, 2000], [1000, 3000]]], [[[3000, 4000], [1000, 3000]]]]);
}

#[test]
fn an_optional_or_obsolete_record_changes_nothing_wherever_it_stands() {
    let sound = top(pads);
    let next = |&start: &usize| Some(start + usize::from(sound[start + 1])).filter(|&next| next < sound.len());
    let unused = [0x17..=0x18, 0x1d..=0x20, 0x22..=0x29, 0x2b..=0x2c, 0x2f..=0x2f, 0x32..=0x3b];
    for start in std::iter::successors(Some(6), next) {
        let records = unused.iter().cloned().flatten().fold(Mask(Vec::new()), |mask, kind| mask.text(kind, b"\xb5m"));
        let case = plate_under(&[&sound[..start], &records.0, &sound[start..]].concat(), "").unwrap();
        assert_two_pads(&case);
        assert_eq!(case.warnings, NO_SETTINGS);
    }
}

#[test]
fn the_records_of_an_element_may_come_in_any_order_and_without_flags() {
    let half = |cell: Mask| {
        let cell = cell.mark(0x08).longs(0x10, &[500, -500, 500, -1000, 1500, -1000, 1500, -500]).shorts(0x0d, &[1]);
        let path = cell.mark(0x11).mark(0x09).longs(0x0f, &[500]).shorts(0x21, &[0]).shorts(0x0d, &[1]);
        path.longs(0x10, &[500, -1750, 1500, -1750]).mark(0x11)
    };
    let whole = |cell: Mask| {
        let turned = cell.mark(0x0a).reals(0x1c, &[90.0]).reals(0x1b, &[2.0]);
        turned.longs(0x10, &[0, 0]).text(0x12, b"\xb5").mark(0x11)
    };
    assert_two_pads(&plate_under(&Mask::new().cell(b"\xb5", half).cell("top", whole).bytes(), "").unwrap());
}

#[test]
fn text_may_be_in_any_encoding() {
    let notes = top(|cell| pads(cell).label_on(63, b"5 \xb5m", [0, 0]).label_on(63, b"two\nlines", [1500, 2000]));
    let case = plate_under(&notes, "").unwrap();
    assert_two_pads(&case);
    assert_eq!(case.warnings, NO_SETTINGS);

    let case = plate_under(&top(|cell| pads(cell).label_on(1, b"Ger\xe4t", [1500, 2000])), "").unwrap();
    assert_eq!(case.electrodes[0].name, "Gerät");
    assert!(case.warnings[0].contains("`Gerät` is not UTF-8"), "{:?}", case.warnings);
}

#[test]
fn notes_of_another_layer_join_no_shapes_in_silence() {
    let mask = top(|cell| pads(cell).label_on(63, b"dose", [1500, 2000]).label_on(63, b"dose", [3500, 2000]));
    let case = plate_under(&mask, "").unwrap();
    assert!(case.warnings[0].contains("another layer, 63, joined 2 shapes"), "{:?}", case.warnings);
    assert_two_pads(&plate_under(&mask, "label_layer = 1").unwrap());
    let meant = plate_under(&mask, "label_layer = 63").unwrap();
    assert_eq!((meant.electrodes.len(), meant.warnings.len()), (1, 0));
}

#[test]
fn what_is_on_the_layer_but_holds_no_metal_is_named() {
    fn element(cell: Mask, kind: u8) -> Mask {
        cell.mark(kind).shorts(0x0d, &[1]).longs(0x10, &[6000, 0]).mark(0x11)
    }
    type Draw = fn(Mask) -> Mask;
    let blanks: [(Draw, &str); 7] = [
        (|cell| cell.path(0, 0, &[6000, 0, 7000, 0, 7000, 900, 6000, 0]), "1 path of width 0"),
        (|cell| cell.path(0, 100, &[6000, 0, 6000, 0]), "1 path of length 0"),
        (|cell| cell.rectangle([6000, 6000], [0, 900]).rectangle([0, 900], [0, 0]), "2 polygons of area 0"),
        (|cell| cell.polygon(&[6000, 0, 7000, 0, 7000, 900, 7000, 0]), "1 polygon of area 0"),
        (|cell| element(cell, 0x15), "1 NODE element"),
        (|cell| element(cell, 0x3c), "1 element of an obsolete or unknown kind"),
        (|cell| element(cell, 0x56), "1 element of an obsolete or unknown kind"),
    ];
    for (blank, phrase) in blanks {
        let case = plate_under(&top(|cell| pads(blank(cell))), "").unwrap();
        assert_two_pads(&case);
        assert!(case.warnings[0].contains(phrase) && case.warnings[0].contains("x = 6 um"), "{:?}", case.warnings);
        assert_refused(plate_under(&top(blank), ""), &[phrase, "no metal"]);
    }
    let elsewhere = Mask::new().cell("pads", pads).cell("top", |cell| cell).bytes();
    assert_refused(plate_under(&elsewhere, "cell = 'top'"), &["cell `pads` has"]);
}
