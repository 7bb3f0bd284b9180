"""Absorbers against a domain too large to echo, and over a very long run."""

import numpy as np
import pytest

from conftest import read_csv

CRYSTALS = [("GaAs", [0, 0, 45], 2861.6), ("LiNbO3", [0, 38, 0], 3981.0), ("quartz", [0, 132.75, 0], 3159.1)]


def half_space(material, euler, speed, reach, depth, faces):
    """Two periods of a transducer launch three cycles of a 1 um wave. Lengths are in um."""
    cycles = f"(t * {speed * 1e6})"
    burst = f"sin(2 * pi * {cycles}) * sin(pi * min({cycles} / 3, 1))^2"
    return f"""
    mesh = {{ size = ["0.25 um", "1 um", "0.25 um"], order = 2, periodic = ["y"] }}
    traction = [{{ on = {{ x = ["-1 um", "1 um"], z = 0 }}, tz = {{ formula = "1e6 * cos(2e6 * pi * x) * {burst}" }} }}]
    absorber = [{{ on = {faces}, thickness = "2 um" }}]
    probe = [{{ name = "near", at = ["1.75 um", 0, 0] }}, {{ name = "far", at = ["2.5 um", 0, 0] }}]
    time = {{ end = {11e-6 / speed}, step = {0.03e-6 / speed} }}
    solver = {{ tolerance = 1e-4 }}
    output = {{ snapshots = 0 }}

    [[block]]
    name = "substrate"
    material = "{material}"
    euler = {euler}
    x = ["-3.25 um", "{reach} um"]
    y = [0, "1 um"]
    z = ["-{depth} um", 0]
    """


@pytest.mark.parametrize("crystal", CRYSTALS, ids=lambda crystal: crystal[0])
def test_two_wavelengths_return_under_minus_40_db(sawsim, crystal):
    (sawsim.folder / "small.toml").write_text(half_space(*crystal, 5, 6, ["xmin", "xmax", "zmin"]))
    # Not even the fastest bulk wave comes back from its far end or its bottom in time.
    (sawsim.folder / "large.toml").write_text(half_space(*crystal, 12, 12, ["xmin"]))
    small, large = (read_csv(sawsim.run(f"{name}.toml", name) / "probes.csv") for name in ("small", "large"))
    for endings in (("ux", "uy", "uz"), ("phi",)):
        names = [name for name in large if name.endswith(endings)]
        echo = max(abs(small[name] - large[name]).max() for name in names)
        assert 20 * np.log10(echo / max(abs(large[name]).max() for name in names)) < -40


def test_energy_does_not_grow_in_200000_steps(sawsim):
    layers = [
        f'{{name="{name}", material="{name}", euler={euler}, x=[0, 4e-6], y=[0, 1e-6], z=[{z}e-6, {z + 1}e-6]}}'
        for z, (name, euler, _) in enumerate(CRYSTALS)
    ]
    (sawsim.folder / "long.toml").write_text(f"""
    mesh = {{ size = "1 um", order = 2, periodic = ["y"] }}
    block = [{", ".join(layers)}]
    absorber = [{{ on = ["xmin", "xmax", "zmin"], thickness = "1 um" }}]
    initial = {{ vx = "sin(7e6 * x * (1 + 1e6 * z))", vy = "cos(9e6 * z + 4e6 * x)", vz = "sin(5e12 * x * x)" }}
    time = {{ end = "8 us", step = "40 ps" }}
    output = {{ snapshots = 0 }}
    """)
    total = read_csv(sawsim.run("long.toml") / "energy.csv")["total"]
    assert len(total) == 200_001
    assert (total - np.minimum.accumulate(total))[1:].max() < 1e-9 * total[0] and abs(total[-1]) < 1e-6 * total[0]


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ('absorber=[{on="xmax", thickness="6.5 um"}]', "an absorber covers this source"),
        ('absorber=[{on="xmax", thickness="4.5 um"}]', "an absorber covers a part of this source"),
        ('absorber=[{on="ymax", thickness="0.1 um"}]', "a periodic face cannot absorb"),
    ],
)
def test_a_misplaced_absorber_is_refused(sawsim, setting, words):
    (sawsim.folder / "case.toml").write_text(half_space(*CRYSTALS[0], 5, 1, ["xmin"]))
    assert words in sawsim("run", "case.toml", "--out", "out", f"--set={setting}", status=2).stderr
    assert not (sawsim.folder / "out").exists()
