"""The report in a real browser, which has no network."""

import csv
import os
import re
import shutil
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import molconf
from helpers import write
from molconf.report import page as page_module

OFFLINE = [
    "--enable-unsafe-swiftshader",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
]
HOSTILE = "</script><script>document.title='taken'</script>`${x}\\"


@pytest.fixture
def viewer_script():
    return os.environ.get("MOLCONF_VIEWER_SCRIPT") or pytest.skip(
        "MOLCONF_VIEWER_SCRIPT is not set"
    )


@pytest.fixture
def opened():
    """Opens the report of some models. A script's error fails the test."""
    path = shutil.which("chromium") or pytest.skip("chromium is not installed")
    errors = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=OFFLINE)

        def open_report(ensemble, script=None, width=800, edit=lambda text: text):
            ensemble.report("a.html", viewer_script=script)
            write("b.html", edit(Path("a.html").read_text("utf-8")))
            page = browser.new_page(viewport={"width": width, "height": 600})
            page.on("pageerror", lambda error: errors.append(error))
            page.goto(Path("b.html").resolve().as_uri(), wait_until="domcontentloaded")
            return page

        yield open_report
        browser.close()
    assert not errors


def drawing(page):
    return page.evaluate("document.querySelector('#viewer canvas').toDataURL()")


def column(page, table, number):
    return page.locator(f"#{table} [data-row] td:nth-child({number})").all_inner_texts()


def saved(page, button):
    with page.expect_download() as download:
        page.click(button)
    return Path(download.value.path()).read_text("utf-8-sig")


def test_peaks_are_searched_filtered_sorted_and_saved(opened, assigned):
    page = opened(assigned)
    counts = assigned.summary()["assignment"]
    count = page.locator("#peaks .count")
    page.fill("#peaks input", "unexplained")
    expect(count).to_have_text(f"{len(counts['unexplained'])} of {counts['peaks']}")
    found = set()
    for typed in ("A 12", "Y12", "tyr 12"):
        page.fill("#peaks input", typed)
        assert all("A 12 (TYR)" in text for text in column(page, "peaks", 5))
        found.add(count.inner_text())
    assert len(found) == 1 and not found.pop().startswith("0 ")

    page.fill("#peaks input", "")
    page.select_option("#peaks [aria-label=fate]", "assigned")
    for _ in range(2):
        page.click("#peaks th:has-text('distance')")
    rows = list(csv.DictReader(saved(page, "#peaks .save").splitlines()))
    lengths = [float(row["distance"]) for row in rows if row["distance"]]
    assert len(rows) == counts["assigned"] and lengths == sorted(lengths, reverse=True)
    page.evaluate("document.querySelector('#peaks .scroll').scrollTop = 1e9")
    expect(page.locator("#peaks [data-row] td:nth-child(2)").last).to_have_text(rows[-1]["peak"])


def test_a_table_of_50_000_rows_draws_only_those_in_sight(opened, assigned):
    peaks = replace(assigned.peaks, peaks=np.resize(assigned.peaks.peaks, 50_000))
    page = opened(replace(assigned, peaks=peaks))
    page.click("#peaks th:has-text('assignment')")
    expect(page.locator("#peaks .count")).to_have_text("50000 of 50000")
    assert page.locator("#peaks [data-row]").count() <= 40


def test_a_choice_shows_in_the_plots_the_tables_and_the_view(opened, assigned, viewer_script):
    page = opened(assigned, viewer_script)
    plot = page.locator("#restraints-along-the-sequence-plot > svg").first
    before = drawing(page)
    plot.hover()
    residue = page.inner_text("#tip").splitlines()[0]
    assert re.fullmatch(r"A 2\d \(\w+\)", residue) and "long range: " in page.inner_text("#tip")
    plot.click()
    assert all(residue in text for text in column(page, "peaks", 5))
    assert column(page, "residues", 1) == [residue]
    assert page.locator("#ramachandran-plot-plot .chosen").get_attribute("d")
    by_residue = drawing(page)
    page.click("#peaks [data-row]")
    assert len({before, by_residue, drawing(page)}) == 3
    page.click("#clear")
    assert not plot.locator(".chosen").get_attribute("d")
    svg = ElementTree.fromstring(saved(page, "#contact-map-plot .save"))
    assert svg.tag == "{http://www.w3.org/2000/svg}svg"


def test_each_control_changes_the_view(opened, headpiece, viewer_script):
    moved = headpiece.coordinates.copy()
    moved[:, headpiece.molecule.labels.index("A 10 ALA HA")] += 3
    page = opened(replace(headpiece, coordinates=moved), viewer_script)
    pictures = [drawing(page)]
    controls = "#ensemble", "#side-chains", "#reference", "#violations", "#restraints [data-row]"
    for control in (*controls, "#whole"):
        page.click(control)
        pictures.append(drawing(page))
    page.select_option("#colouring", "chain")
    pictures.append(drawing(page))
    assert len(set(pictures)) == len(pictures)
    assert "along the sequence" in page.inner_text("#legend")
    page.click("#copy")
    assert "Ramachandran favoured" in page.evaluate("getSelection().toString()")


def test_the_wheel_scrolls_the_page_and_the_pointer_names_an_atom(opened, capsid, viewer_script):
    page = opened(capsid, viewer_script)
    page.click("#side-chains")
    page.hover("#stage")
    box = page.locator("#stage").bounding_box()
    for step in range(30):
        page.mouse.move(box["x"] + box["width"] / 2 + 4 * step, box["y"] + box["height"] / 2)
        page.wait_for_timeout(150)
        if page.inner_text("#pointed"):
            break
    assert re.fullmatch(r"A \d+ \(\w+\) \w+", page.inner_text("#pointed"))
    before, scrolled = drawing(page), page.evaluate("scrollY")
    page.mouse.wheel(0, 100)
    page.wait_for_function(f"scrollY > {scrolled}")
    assert drawing(page) == before


def test_docked_poses_are_chosen_in_their_table(opened, docked, viewer_script):
    page = opened(docked, viewer_script)
    pictures = set()
    for control in ("#whole", "#links", "#space", "#poses [data-row='1']"):
        page.click(control)
        pictures.add(drawing(page))
    assert len(pictures) == 4 and page.input_value("#pose") == "1"


def test_a_built_piece_is_chosen_in_its_table(opened):
    page = opened(molconf.complete("1A8O", rebuild="A:194-196"))
    page.click("#built [data-row]:has-text('loop')")
    assert [text[:5] for text in column(page, "residues", 1)] == ["A 194", "A 195", "A 196"]


def test_check_lists_the_peaks_that_a_model_does_not_explain(opened, assigned):
    xyz = assigned.coordinates[:1].copy()
    xyz[:, assigned.molecule.residue_index > 25] += 9
    replace(assigned[0], coordinates=xyz).write("broken.pdb")
    page = opened(molconf.check("broken.pdb", "1LCD_peaks.nef"))
    assert "Over 0.7 is good" in page.inner_text("#summary")
    page.fill("#far-peaks input", "A 30")
    assert column(page, "far-peaks", 5) and min(map(float, column(page, "far-peaks", 5))) >= 5


def test_a_narrow_window_keeps_everything_readable(opened, assigned):
    page = opened(assigned, width=400)
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
    heights = page.locator("figure text:visible").evaluate_all(
        "texts => texts.map((text) => 11 * text.getScreenCTM().a || 11)"
    )
    assert heights and min(size for size in heights if size > 1) > 9


def test_printing_shows_whole_lists_or_says_what_is_left_out(opened, assigned):
    page = opened(assigned)
    assert page.pdf().count(b"/Type /Page\n") > 10
    assert page.locator("#peaks [data-row]").count() <= 40
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("#peaks [data-row]").count() == 300
    expect(page.locator("#peaks .left-out")).to_contain_text("more rows are not printed")
    assert not page.locator("details:not([open])").count()
    assert not page.locator("#hint").is_visible() and page.locator("#still").is_visible()
    assert page.locator(".scroll").evaluate_all(
        "all => all.every((e) => e.scrollHeight <= e.clientHeight + 1)"
    )


@pytest.mark.parametrize(
    ("answer", "state"),
    [("served", "live"), ("altered", "still"), ("refused", "still"), ("hanging", "still")],
)
def test_the_page_works_however_3dmol_is_answered(opened, headpiece, viewer_script, answer, state):
    done = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if answer == "hanging":
                done.wait()
                return
            self.send_response(403 if answer == "refused" else 200)
            self.send_header("Access-Control-Allow-Origin", "*")
            self.end_headers()
            self.wfile.write(Path(viewer_script).read_bytes() + b";" * (answer == "altered"))

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        address = f"http://127.0.0.1:{server.server_port}/3Dmol-min.js"

        def on_loopback(text):
            return text.replace(page_module.VIEWER["address"], address).replace("= 8000;", "= 500;")

        try:
            page = opened(headpiece, edit=on_loopback)
            assert column(page, "restraints", 1)
            expect(page.locator("body")).to_have_attribute("data-viewer", state, timeout=30_000)
            assert page.locator("#still").is_visible() == (state == "still")
        finally:
            done.set()
            server.shutdown()


def test_names_stay_text(opened, viewer_script):
    table = write("a.csv", f"i,j,distance\n{HOSTILE},b,1\nb,c,1\n")
    ensemble = replace(molconf.fold(table), source=HOSTILE)
    page = opened(ensemble, viewer_script)
    assert page.title() != "taken"
    assert page.get_attribute("body", "data-viewer") == "live"
    assert "<script>" not in ensemble._repr_html_()
