//! Each refusal names its cause, and quotes its place.

use super::*;

#[test]
fn an_error_quotes_the_line_or_the_setting() {
    let error = plate_with("step = \"2 nm\"", &[]).unwrap_err().to_string();
    let lines = [
        "`2 nm` has the wrong unit: it is a length",
        "  --> plate.toml:14:8",
        "14 | step = \"2 nm\"",
        "   |        ^^^^^^ a time takes s, us, ns or ps",
    ];
    assert_eq!(error, lines.join("\n"));
    assert_refused(plate_with("", &["mesh.sise=1"]), &["unknown key `sise`", "--set mesh.sise=1", "mean `size`?"]);
}

#[test]
fn bad_values_are_refused() {
    let faults: &[(&str, &[&str])] = &[
        ("tiem.end=1", &["unknown key `tiem`", "did you mean `time`?"]),
        ("block.plate.material=LiNb03", &["unknown material `LiNb03`", "did you mean `LiNbO3`?"]),
        ("block.plat.x=1", &["no entry is named `plat`", "`plate`"]),
        ("block.plate.cut=128Y", &["unknown cut"]),
        ("block.plate.x=[1, 0]", &["must rise"]),
        ("block.plate.x=1", &["expected 2 values"]),
        ("block.plate.x=", &["this table needs `x`", "plate.toml:5"]),
        ("block.plate.material=3", &["wrong type", "text in quotes"]),
        ("time.mass_scaling=1", &["wrong type", "true or false"]),
        ("mesh.size=true", &["wrong type", "one value or a list"]),
        ("mesh.size=[[1]]", &["wrong type", "a number or text"]),
        ("traction=[{ on = 'zmax', tx = [1] }]", &["wrong type", "a number, text or a table"]),
        ("probe=1", &["wrong type", "expected a list"]),
        ("solver=1", &["wrong type", "expected a table"]),
        ("mesh.size=1e999", &["floating-point number overflowed"]),
        ("mesh.order=0x8000000000000000", &["integer number overflowed"]),
        ("mesh.size=nan", &["not a finite number"]),
        ("mesh.size=inf", &["not a finite number"]),
        ("mesh.size=1e999 m", &["not a finite number"]),
        ("mesh.size=0", &["must be positive"]),
        ("mesh.size=1,5 um", &["comma", "ambiguous"]),
        ("mesh.size=2 furlong", &["unknown unit `furlong`"]),
        ("mesh.size=2 GHz", &["wrong unit: it is a frequency"]),
        ("mesh.order=9", &["from 1 to 8"]),
        ("mesh.order=1.5", &["whole number"]),
        ("mesh.periodic=['w']", &["unknown axis"]),
        ("mesh.partitioner=box", &["unknown partitioner", "did you mean `boxes`?"]),
        ("mesh.file=a.msh", &["not both"]),
        ("mesh={ file = 'missing.msh' }", &["[[block]] needs `mesh.size`"]),
        ("time.end=", &["needs `time.end`"]),
        ("time.end=-1", &["zero or positive"]),
        ("time.step=1e-30", &["too short"]),
        ("solver.tolerance=1", &["below 1"]),
        ("solver.preconditioner=schwartz", &["did you mean `schwarz`?"]),
        ("physics.coupling=oneway", &["did you mean `one-way`?"]),
        ("checkpoint={}", &["`steps` and `minutes`"]),
        ("initial.ux=sin(t)", &["not `t`"]),
        ("initial.ux=sine(x)", &["did you mean `sin`?"]),
        ("initial.ux=1/0", &["not a finite number"]),
        ("initial.vx=1 nm", &["wrong unit"]),
        ("material.Si.c12=200 GPa", &["material `Si`", "not positive definite"]),
        ("material.Si.c12=1 um", &["wrong unit"]),
        ("material.Si.densty=1", &["did you mean `density`?"]),
        ("mesh", &["KEY=VALUE"]),
    ];
    for (setting, phrases) in faults {
        assert_refused(plate_with("", &[setting]), phrases);
    }
}

#[test]
fn bad_tables_are_refused() {
    let faults: &[(&str, &[&str])] = &[
        ("step = 1 ps", &["not valid TOML", "plate.toml:14"]),
        ("[probe]", &["double brackets"]),
        ("[[solver]]", &["single brackets"]),
        ("[[probe]];name='a';at=[0,0,0];[[probe]];name='a';at=[0,0,0]", &["another probe is named `a`"]),
        ("[[displacement]];on='zmin'", &["sets nothing"]),
        ("[[displacement]];on='plat';ux=0", &["selects nothing", "did you mean `plate`?"]),
        ("[[displacement]];on=[];ux=0", &["selects nothing"]),
        ("[[displacement]];on={x=[2,1]};ux=0", &["runs backwards"]),
        ("[[displacement]];on={w=1};ux=0", &["unknown key `w`"]),
        ("[[displacement]];on='zmin';ux='sin(t)'", &["formula = \"sin(t)\""]),
        ("[[displacement]];on='zmin';ux={shape='sine',amplitude=1}", &["needs `frequency`"]),
        ("[[displacement]];on='zmin';ux={shape='step',after=1,ramp=1}", &["a step has no `ramp`"]),
        ("[[displacement]];on='zmin';ux={file='missing.csv'}", &["missing.csv", "no such file"]),
        ("[[electrode]];name='a';on='zmin'", &["wired to nothing"]),
        ("[[electrode]];name='a';on='zmin';voltage=1;floating=true", &["floating electrode has no `voltage`"]),
        ("[[electrode]];name='a';on='zmin';voltage={formula='x'}", &["not `x`"]),
        (
            "[[electrode]];name='in';on='zmin';[network];ports=['inn'];band=[1,2]",
            &["port `inn` is no electrode", "`in`"],
        ),
        ("[[electrode]];name='a';on='zmin';[network];ports=['a','a'];band=[1,2]", &["listed twice"]),
        ("[[electrode]];name='a';on='zmin';[network];ports=['a'];band=[2,1]", &["band must rise"]),
        ("[[electrode]];name='../a';on='zmin';[network];ports=['../a'];band=[1,2]", &["part of a path"]),
        ("[[absorber]];on='plate';thickness=1", &["unknown outer face"]),
        ("[[plane]];name='p';x=0;y=0", &["not a plane"]),
        ("[[line]];name='l';from=[0,0,0];to=[0,0,0]", &["no length"]),
    ];
    for (tables, phrases) in faults {
        assert_refused(plate_with(&tables.replace(';', "\n"), &[]), phrases);
    }
    let absorber = "[[absorber]]\non = 'xmin'\nthickness = 1";
    assert_refused(plate_with(absorber, &["mesh.periodic=x"]), &["periodic face cannot absorb"]);
    assert_refused(Case::parse("mesh.file = 'missing.msh'"), &["missing.msh", "no such file"]);
    assert_refused(Case::read("missing/gate.toml", NO_SETTINGS), &["no such file", "sawsim-mpi example gate"]);
}

#[test]
fn input_past_the_limits_is_refused() {
    let nested = format!("initial.ux={}x{}", "(".repeat(5000), ")".repeat(5000));
    assert_refused(plate_with("", &[&nested]), &["limit of 64 levels"]);
    assert_refused(plate_with("", &[&format!("initial.ux=x{}", "+x".repeat(60_000))]), &["limit of 100000"]);
    assert_refused(Case::parse(&format!("a = {}", "[".repeat(100_000))), &["not valid TOML"]);
    assert_refused(Case::read("/dev/zero", NO_SETTINGS), &["limit of 16 MiB"]);
}
