"""report.html, in headless Chromium."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from conftest import CASES, REPOSITORY

COARSE_GATE = ["mesh.size=4e-7", "output.snapshots=0"]
MARKUP = "</title></pre></text><img src=x onerror='alert(1)'><script>alert(\"&amp;\")</script>"


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    assert path, "these tests need Chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@contextmanager
def opened(browser, folder, *, scripts=True):
    """The report, which must make no request, no dialog and no complaint."""
    address = (folder / "report.html").as_uri()
    events = []
    with browser.new_context(java_script_enabled=scripts) as context:
        page = context.new_page()
        for kind in ["console", "pageerror", "dialog"]:
            page.on(kind, lambda event: events.append(event))
        page.on("request", lambda request: request.url.startswith((address, "data:")) or events.append(request.url))
        page.goto(address)
        yield page
    assert events == []


def chart(page, title):
    return page.locator(f'svg[aria-label="{title}"]').first


def colour_bar_top(picture):
    """The label of the colour bar, and its highest tick."""
    *ticks, label = picture.locator("text").all_text_contents()
    return label, float(ticks[-1])


def test_the_gate_shows_the_papers_figures_and_the_slider_moves_them(sawsim, browser):
    out = sawsim.run(CASES / "gate.toml", ranks=2, settings=COARSE_GATE)
    with opened(browser, out) as page:
        sections = ["Device", "Waves", "Static state", "Probes", "Electrodes", "Energy", "Cost", "Case"]
        assert page.locator("h2").all_text_contents() == sections
        assert "100 nm under the surface" in page.locator("main").inner_text()
        for title in ["Displacement |u|", "Displacement along the surface", "Where the time went"]:
            assert chart(page, title).is_visible()
        assert page.locator('svg[aria-label^="Potential under x"]').is_visible()

        # The gate is at 1.5 V, and the scale is that of the wave.
        label, top = colour_bar_top(chart(page, "Potential"))
        assert label == "φ (mV)"
        assert 5 <= top <= 200

        last = chart(page, "Potential").screenshot()
        assert page.locator("output").inner_text() == "t = 2 ns"
        page.locator("input").fill("10")
        assert page.locator("output").inner_text() == "t = 1 ns"
        assert chart(page, "Potential").screenshot() != last

    with opened(browser, out, scripts=False) as page:
        assert not page.locator("input").is_visible()
        assert page.locator(".film > g:not([display])").count() == page.locator(".film").count() > 0
        assert chart(page, "Potential").locator("image:visible").count() == 2  # the map and its colour bar


def test_the_full_gate_is_under_10_megabytes(sawsim):
    out = sawsim.run(CASES / "gate.toml", ranks=2, settings=["output.snapshots=0"])
    assert 500_000 < (out / "report.html").stat().st_size < 10_000_000


def test_markup_stays_text(sawsim, browser):
    quoted = f"'''{MARKUP}'''"
    names = [f"{key}={quoted}" for key in ["title", "probe.0.name", "electrode.0.name", "block.0.name"]]
    plane = """plane=[{ name = "a&amp;'b", z = "8 um" }]"""
    out = sawsim.run(CASES / "gate.toml", settings=[*COARSE_GATE, "time.end=0.3 ns", *names, plane])
    with opened(browser, out) as page:
        assert page.title() == page.locator("h1").inner_text() == MARKUP
        assert (page.locator("img").count(), page.locator("script").count()) == (0, 1)
        assert MARKUP in page.locator("svg text").all_text_contents()
        assert MARKUP in page.locator("td").all_text_contents()
        assert page.locator("h3").first.inner_text().startswith("a&amp;'b")


def test_report_draws_the_same_page_again_and_also_for_an_unfinished_run(sawsim):
    out = sawsim.run(CASES / "round-gate.toml", ranks=3, settings=["time.end=0.2 ns", "output.snapshots=0"])
    first = (out / "report.html").read_text()
    (out / "report.html").unlink()
    assert sawsim("report", "out").stdout.strip() == "out/report.html"
    assert (out / "report.html").read_text() == first

    (out / "summary.json").unlink()
    sawsim("report", "out", ranks=2)
    assert "has not finished" in (out / "report.html").read_text()

    (out / "plane-surface.h5").write_text("damaged")
    assert "cannot read out/plane-surface.h5" in sawsim("report", "out", status=2).stderr
    assert "holds no results" in sawsim("report", ".", status=2).stderr
    assert "cannot read the folder" in sawsim("report", "missing", status=2).stderr


def test_stored_files_of_format_1_are_still_drawn(sawsim):
    shutil.copytree(REPOSITORY / "tests" / "formats" / "report-1", sawsim.folder / "out")
    sawsim("report", "out")
    page = (sawsim.folder / "out" / "report.html").read_text()
    for text in ["<h1>A stored plate", "<h3>cut: y = 0", "0 s,200 ps,400 ps,600 ps", "at 2 GHz", "Stress: amplitude"]:
        assert text in page
