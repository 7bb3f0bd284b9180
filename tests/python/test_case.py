"""The schema against a real validator, and layouts against an independent GDSII library."""

import json
import tomllib

import gdstk
import jsonschema
import numpy as np
import pytest

from conftest import CASES, REPOSITORY, read_csv

PLATE = """
mesh = { size = "1 um", order = 2 }
time.end = "0.3 ns"
solver.tolerance = 1e-12
output.snapshots = 0
probe = [{ name = "p", at = ["4.3 um", "0.4 um", "-0.2 um"] }]

[[block]]
material = "LiNbO3"
cut = "128YX"
x = [0, "6 um"]
y = ["-3 um", "3 um"]
z = ["-2 um", 0]
"""
BURST = '{ shape = "burst", amplitude = 1, frequency = "2 GHz", cycles = 1 }'


@pytest.fixture
def schema(sawsim):
    return json.loads(sawsim("schema").stdout)


def test_the_schema_accepts_every_case(schema):
    jsonschema.Draft7Validator.check_schema(schema)
    paths = [*CASES.glob("*.toml"), *REPOSITORY.glob("examples/*.toml"), REPOSITORY / "tests/formats/case-1.toml"]
    assert len(paths) > 10
    for path in paths:
        jsonschema.validate(tomllib.loads(path.read_text()), schema)


@pytest.mark.parametrize(
    "tables",
    [
        "[physics]\ncouplng = 'full'",
        "[[electrode]]\nname = 'a'\nvoltage = 1",
        "[[electrode]]\nname = 'a'\non = 'zmin'\nfloating = 'yes'",
        "[[traction]]\non = [{ w = 1 }]\ntx = 1",
        "[[traction]]\non = 'zmin'\ntx = { shap = 'sine' }",
        "[material.Si]\nc99 = 1",
        "[absorber]\non = 'xmin'\nthickness = 1",
    ],
)
def test_the_schema_refuses_what_the_reader_refuses(sawsim, schema, tables):
    (sawsim.folder / "a.toml").write_text(PLATE + tables)
    assert not jsonschema.Draft7Validator(schema).is_valid(tomllib.loads(PLATE + tables))
    assert "a.toml:" in sawsim("check", "a.toml", status=2).stderr


def test_the_manual_names_every_key_of_the_schema(schema):
    def keys(node):
        if isinstance(node, dict):
            yield from node.get("properties", {})
        for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else []:
            yield from keys(child)

    manual = "".join(page.read_text() for page in REPOSITORY.glob("docs/*.md"))
    assert [key for key in keys(schema) if not any(form in manual for form in (f"`{key}`", f"[{key}"))] == []


@pytest.mark.parametrize("metal", ["", 'thickness = "0.2 um"\nmetal = "Al"'], ids=["thin", "thick"])
def test_a_transducer_from_a_layout_equals_the_same_idt(sawsim, metal):
    library = gdstk.Library(unit=1e-3, precision=1e-10)  # millimetres
    finger, comb, top = (library.new_cell(name) for name in ["finger", "comb", "top"])
    finger.add(gdstk.rectangle((-0.75e-3, -1e-3), (-0.25e-3, 1.5e-3), layer=4))
    comb.add(gdstk.Reference(finger, (-1e-3, 0), columns=2, rows=1, spacing=(2e-3, 0)))
    comb.add(gdstk.FlexPath([(-2e-3, 2e-3), (2e-3, 2e-3)], 1e-3, layer=4, simple_path=True, tolerance=1e-8))
    top.add(gdstk.Reference(comb), gdstk.Reference(comb, rotation=np.pi), gdstk.Label("in", (0, 2e-3), layer=4))
    library.write_gds(sawsim.folder / "idt.gds")
    (sawsim.folder / "mask.toml").write_text(f"""{PLATE}
        [[layout]]
        file = "idt.gds"
        layer = 4
        offset = ["3 um", 0]
        shapes."in.ground" = ["3 um", "-2 um"]
        {metal}
        [[electrode]]
        name = "in"
        on = "in"
        voltage = {BURST}
        [[electrode]]
        name = "in.ground"
        on = "in.ground"
        voltage = 0""")
    (sawsim.folder / "idt.toml").write_text(f"""{PLATE}
        [[idt]]
        name = "in"
        x = "1 um"
        period = "2 um"
        pairs = 2
        aperture = "2 um"
        bus_width = "1 um"
        voltage = {BURST}
        {metal}""")
    mask = sawsim.run("mask.toml", "mask", ranks=2)
    idt = sawsim.run("idt.toml", "idt")
    for file, columns in [("probes.csv", ["p.ux", "p.uz", "p.phi"]), ("electrodes.csv", ["in.charge"])]:
        got = read_csv(mask / file)
        expected = read_csv(idt / file)
        for column in columns:
            assert np.abs(got[column] - expected[column]).max() < 1e-8 * np.abs(expected[column]).max()


@pytest.mark.parametrize(("degrees", "snap", "tolerance"), [(90, "", 1e-9), (27, 'snap = "20 nm"', 5e-3)])
def test_a_layout_has_the_area_that_gdstk_gives_it(sawsim, degrees, snap, tolerance):
    library = gdstk.Library()
    part = library.new_cell("part")
    top = library.new_cell("top")
    part.add(gdstk.rectangle((0, 0), (0.6, 0.3)))
    part.add(gdstk.FlexPath([(0.3, 0.1), (0.3, 0.7), (0.9, 0.7)], 0.2, ends=(0, 0.15), simple_path=True))
    turned = {"rotation": np.radians(degrees), "magnification": 1.5, "x_reflection": True}
    top.add(gdstk.Reference(part, (1.5, -0.7 if snap else -1.5), columns=2, rows=2, spacing=(1.7, 1.4), **turned))
    library.write_gds(sawsim.folder / "a.gds")
    layout = f'[[layout]]\nfile = "a.gds"\nlayer = 0\nthickness = "1 um"\nmetal = "Au"\n{snap}'
    (sawsim.folder / "a.toml").write_text(PLATE.replace("order = 2", "order = 1") + layout)
    area = sum(polygon.area() for polygon in gdstk.boolean(top.get_polygons(), [], "or", precision=1e-6))
    volume = json.loads(sawsim("check", "a.toml", "--json").stdout)["volume"] * 1e18
    assert volume - 6 * 6 * 2 == pytest.approx(area, rel=tolerance)
