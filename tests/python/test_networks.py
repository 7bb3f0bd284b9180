"""[network] against exact formulas, read by scikit-rf."""

import json
import re
import signal
import time

import numpy as np
import pytest
import skrf

from conftest import CASES, read_csv

PLATE = CASES / "plate.toml"
LOSS = ["material.ZnO.q=100", "material.ZnO.q_frequency=1 GHz"]
SPEED = (3978.97 + 3870.90) / 2  # half of the transducers' surface is metal
PERIOD = 4e-6
DISTANCE = 24e-6

# Two plates back to back, with a ground between them.
TWO_PLATES = [
    'electrode=[{name="a", on="zmax"}, {name="b", on="zmin"}, {name="ground", on={z="1 um"}, voltage="2 V"}]',
    'network.ports=["a", "b"]',
]

DELAY_LINE = """
mesh = { size = ["1 um", "400 um", "2 um"], order = 2, periodic = ["y"], growth = 1.6 }
block = [
    { name = "bulk", material = "LiNbO3", cut = "128YX", x = [0, "56 um"], y = [0, "400 um"], z = ["-14 um", 0] },
    { name = "skin", material = "LiNbO3", cut = "128YX", x = [0, "56 um"], y = [0, "400 um"], z = ["-0.5 um", 0] },
]
idt = [
    { name = "in", x = "8 um", period = "4 um", pairs = 4 },
    { name = "out", x = "32 um", period = "4 um", pairs = 4 },
]
absorber = [{ on = ["xmin", "xmax", "zmin"], thickness = "8 um" }]
network = { ports = ["in", "out"], band = ["0.8 GHz", "1.2 GHz"], points = 201, impedance = 5 }
"""


def plate_impedance(frequency, q):
    """The thickness mode of a free plate. The loss is viscous, so that Q is `q` at 1 GHz."""
    density = 5680
    c33 = 210.9e9
    e33 = 1.32
    permittivity = 10.2 * 8.8541878128e-12
    thickness = 3e-6
    area = 9e-8
    stiffened = c33 * (1 + 1j * frequency / 1e9 / q) + e33**2 / permittivity
    turn = np.pi * frequency * thickness / np.sqrt(stiffened / density)
    capacitor = thickness / (2j * np.pi * frequency * permittivity * area)
    return capacitor * (1 - e33**2 / permittivity / stiffened * np.tan(turn) / turn)


@pytest.mark.parametrize(("q", "settings"), [(np.inf, []), (100, LOSS)])
def test_a_plate_follows_the_thickness_mode_formula(sawsim, q, settings):
    out = sawsim.run(PLATE, settings=settings)
    network = skrf.Network(out / "network.s1p")
    assert np.allclose(network.f, np.linspace(0.75e9, 1.5e9, 301)) and network.port_names == ["top"]
    exact = plate_impedance(network.f, q)
    assert abs(network.s[:, 0, 0] - (exact - 50) / (exact + 50)).max() < 2e-3
    table = read_csv(out / "admittance.csv")
    assert np.allclose(table["Y11.re"] + 1j * table["Y11.im"], network.y[:, 0, 0], rtol=1e-7, atol=0)
    assert json.loads((out / "summary.json").read_text())["warnings"] == []
    assert not (out / "port-top" / "fields.vtkhdf").exists()


def test_a_delay_line_is_reciprocal_and_passive_and_has_its_peak_and_delay(sawsim):
    (sawsim.folder / "line.toml").write_text(DELAY_LINE)
    network = skrf.Network(sawsim.run("line.toml") / "network.s2p")
    through = network.s[:, 1, 0]
    assert abs(through - network.s[:, 0, 1]).max() < 1e-3 * abs(through).max()
    assert np.linalg.svd(network.s, compute_uv=False).max() < 1 + 1e-4
    # A transducer's conductance rises with frequency, which would tilt the peak.
    level = abs(network.y[:, 1, 0]) / network.f
    top = level > 0.7 * level.max()
    assert np.average(network.f[top], weights=level[top]) == pytest.approx(SPEED / PERIOD, rel=0.02)
    slope = np.polyfit(network.f[top], np.unwrap(np.angle(through[top])), 1)[0]
    assert -slope / (2 * np.pi) == pytest.approx(DISTANCE / SPEED, rel=0.03)


def test_a_lossless_two_port_keeps_all_power_and_resumes_on_other_ranks(sawsim):
    whole = skrf.Network(sawsim.run(PLATE, "whole", settings=TWO_PLATES) / "network.s2p").s
    assert abs(whole @ whole.conj().transpose(0, 2, 1) - np.eye(2)).max() < 2e-3
    assert abs(whole[:, 0, 1] - whole[:, 1, 0]).max() < 1e-3 < 0.5 < abs(whole[:, 1, 0]).max()

    command = ["run", PLATE, "--out", "parts", "--resume", *(f"--set={setting}" for setting in TWO_PLATES)]
    sawsim(*command, "--set=time.end=5 ns", "--set=checkpoint.steps=100", ranks=2)
    with sawsim.start(*command) as process:
        while (sawsim.folder / "parts" / "summary.json").exists() and process.poll() is None:
            time.sleep(0.002)
        process.send_signal(signal.SIGUSR1)
        assert process.wait() == 75
    assert "Resuming from step" in sawsim(*command).stdout
    assert abs(skrf.Network(sawsim.folder / "parts" / "network.s2p").s - whole).max() < 1e-5
    assert json.loads((sawsim.folder / "parts" / "summary.json").read_text())["warnings"] == []


def test_ringing_that_is_cut_short_is_told_with_its_level(sawsim):
    told = sawsim("run", PLATE, "--out", "out", "--set=time.end=20 ns").stderr
    level = float(told.split("`time.end` cut the ringing of port `top` short")[1].split(" at ")[1].split(" dB")[0])
    kinetic = read_csv(sawsim.folder / "out" / "port-top" / "energy.csv")["kinetic"]
    assert level == pytest.approx(10 * np.log10(kinetic[-80:].max() / kinetic.max()), abs=1)
    assert (sawsim.folder / "out" / "port-top" / "fields.vtkhdf").exists()


@pytest.mark.parametrize(("impedance", "end"), [(50, "30 ns"), (0.01, "60 ns"), (1e5, "60 ns")])
def test_a_cut_record_is_extrapolated_whatever_the_impedance(sawsim, impedance, end):
    settings = [f"--set=network.impedance={impedance}", f"--set=time.end={end}", "--set=output.snapshots=0"]
    told = sawsim("run", PLATE, "--out", "out", *settings).stderr
    assert "the rest was extrapolated" in told and "not passive" not in told
    table = read_csv(sawsim.folder / "out" / "admittance.csv")
    admittance = table["Y11.re"] + 1j * table["Y11.im"]
    exact = 1 / plate_impedance(table["frequency"], np.inf)
    assert abs(admittance).max() == pytest.approx(abs(exact).max(), rel=0.02)
    assert abs((1 - 50 * admittance) / (1 + 50 * admittance) - (1 - 50 * exact) / (1 + 50 * exact)).max() < 2e-3
    assert abs(skrf.Network(sawsim.folder / "out" / "network.s1p").s).max() < 1 + 1e-3


def test_a_device_that_would_ring_for_ever_ends_once_its_tail_is_known(sawsim):
    finished = sawsim("run", PLATE, "--out", "out", "--set=network.impedance=1e-3")
    summary = json.loads((sawsim.folder / "out" / "summary.json").read_text())
    assert summary["steps"] * summary["dt"] < 400e-9 and summary["warnings"] == []
    assert re.search(r"^step \d+, t = .*, ringing at -?\d+ dB$", finished.stdout, re.MULTILINE), finished.stdout


def test_a_result_that_is_not_passive_says_by_how_much(sawsim):
    told = sawsim("run", PLATE, "--out", "out", "--set=time.end=12 ns", "--set=output.snapshots=0").stderr
    gain = float(told.split("not passive")[1].split("|S| reaches ")[1].split()[0])
    assert 1.001 < gain == pytest.approx(abs(skrf.Network(sawsim.folder / "out" / "network.s1p").s).max(), abs=1e-4)


def test_a_clamped_plate_is_a_capacitor_on_the_mesh_that_check_reports(sawsim):
    settings = [
        '--set=displacement=[{on="plate", ux=0, uy=0, uz=0}]',
        '--set=surface_charge=[{on={z="0.4 um"}, density=1}]',
    ]
    checked = json.loads(sawsim("check", PLATE, "--json", *settings).stdout)
    sawsim("run", PLATE, "--out", "out", *settings)
    summary = json.loads((sawsim.folder / "out" / "summary.json").read_text())
    assert (checked["nodes"], checked["dt"]) == (summary["nodes"], summary["dt"])
    table = read_csv(sawsim.folder / "out" / "admittance.csv")
    capacitance = 10.2 * 8.8541878128e-12 * 9e-8 / 3e-6
    assert table["Y11.im"] == pytest.approx(2 * np.pi * table["frequency"] * capacitance, rel=1e-5)


def test_other_sources_are_silent_in_a_network_run(sawsim):
    plain = skrf.Network(sawsim.run(PLATE, "plain", settings=LOSS) / "network.s1p")
    noise = '--set=electrode.bottom.voltage={shape="sine", amplitude=5, frequency=1e9}'
    told = sawsim("run", PLATE, "--out", "out", noise, *(f"--set={setting}" for setting in LOSS)).stderr
    assert "the only source" in told
    assert np.array_equal(skrf.Network(sawsim.folder / "out" / "network.s1p").s, plain.s)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["network.band=[1e9, 2e10]"], "the mesh cannot resolve this band"),
        (["mesh.order=1", "mesh.size=[3e-4, 3e-4, 1.5e-6]"], "nodes per wavelength"),
        (['network.ports=["plate"]'], "port `plate` is no electrode"),
        (['absorber=[{on="zmax", thickness="1 um"}]'], "an absorber covers this source"),
    ],
)
def test_a_network_that_cannot_be_measured_is_refused(sawsim, settings, words):
    told = sawsim("run", PLATE, "--out", "out", *(f"--set={setting}" for setting in settings), ranks=2, status=2).stderr
    assert words in told and told.count("error:") == 1 and not (sawsim.folder / "out").exists()
