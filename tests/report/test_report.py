import os
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import molconf
from helpers import write
from molconf import InputError

UNWANTED = ("gpu", "quic", "background-networking", "component-update", "sync")
OFFLINE = [
    "--enable-unsafe-swiftshader",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--no-proxy-server",
]
HOSTILE = "</script><script>document.title='taken'</script>`${x}\\"


def rendered(page):
    """The page's markup once its scripts have run, in a browser that has no network."""
    browser = shutil.which("chromium") or pytest.skip("chromium is not installed")
    flags = [f"--disable-{feature}" for feature in UNWANTED]
    flags += ["--headless", "--no-first-run", "--dump-dom", *OFFLINE]
    flags += ["--virtual-time-budget=5000", f"--user-data-dir={Path('profile').resolve()}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *flags, Path(page).resolve().as_uri()]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout


@pytest.fixture
def viewer_script():
    return os.environ.get("MOLCONF_VIEWER_SCRIPT") or pytest.skip(
        "MOLCONF_VIEWER_SCRIPT is not set"
    )


def test_offline_the_report_keeps_its_tables_plots_and_picture(headpiece):
    headpiece.report("a.html")
    page = rendered("a.html")
    assert not re.search("<body[^>]*live", page)
    assert page.index('id="verdict"') < page.index('id="stage"')
    assert page.count('src="data:image/') >= 6
    assert "noise=" not in page
    for words in (
        "long range",
        "Dihedral violations",
        "Ordered residues",
        "Ramachandran",
        "Clashes",
    ):
        assert words in page


@pytest.mark.parametrize("which", ["capsid", "headpiece"])
def test_an_embedded_viewer_draws_offline(request, which, viewer_script):
    request.getfixturevalue(which).report("a.html", viewer_script=viewer_script)
    assert '<body data-viewer="live"' in rendered("a.html")


def test_each_control_changes_the_view(headpiece, viewer_script):
    from playwright.sync_api import sync_playwright

    moved = headpiece.coordinates.copy()
    moved[:, headpiece.molecule.labels.index("A 10 ALA HA")] += 3
    replace(headpiece, coordinates=moved).report("a.html", viewer_script=viewer_script)
    path = shutil.which("chromium") or pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=OFFLINE)
        page, errors = browser.new_page(viewport={"width": 700, "height": 600}), []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(Path("a.html").resolve().as_uri())

        def picture():
            return page.evaluate("document.querySelector('#viewer canvas').toDataURL()")

        pictures = [picture()]
        for control in (
            "#ensemble",
            "#side-chains",
            "#reference",
            "#violations",
            "[data-violation='0']",
        ):
            page.click(control)
            pictures.append(picture())
        page.select_option("#colouring", "chain")
        pictures.append(picture())
        assert "along the sequence" in page.inner_text("#legend")
        page.click("#copy")
        assert "Ramachandran favoured" in page.evaluate("getSelection().toString()")
        browser.close()
    assert len(set(pictures)) == len(pictures) and not errors


def test_the_controls_of_docked_poses_change_the_view(docked, viewer_script):
    from playwright.sync_api import sync_playwright

    docked.report("a.html", viewer_script=viewer_script)
    path = shutil.which("chromium") or pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=OFFLINE)
        page, errors, pictures = browser.new_page(), [], set()
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(Path("a.html").resolve().as_uri())
        for control in ("#whole", "#links", "#space", "#pose"):
            page.select_option(control, index=1) if control == "#pose" else page.click(control)
            pictures.add(page.evaluate("document.querySelector('#viewer canvas').toDataURL()"))
        browser.close()
    assert len(pictures) == 4 and not errors


def test_names_stay_text(viewer_script):
    table = write("a.csv", f"i,j,distance\n{HOSTILE},b,1\nb,c,1\n")
    ensemble = replace(molconf.fold(table), source=HOSTILE)
    ensemble.report("a.html", viewer_script=viewer_script)
    page = rendered("a.html")
    assert "<title>taken" not in page
    assert '<body data-viewer="live"' in page
    assert "<script>" not in ensemble._repr_html_()


def test_a_notebook_shows_the_summary_and_the_view(capsid, headpiece):
    assert f"{capsid.rmsd:.2f} Å" in capsid._repr_html_()
    assert capsid.view().write_html().count("addModel") == 2
    assert headpiece.view(colour="spread").write_html().count("addModel") == 5
    with pytest.raises(InputError, match="needs a reference"):
        molconf.check("1A8O").view(colour="error")


def test_violated_restraints_are_drawn(capsid):
    moved = capsid.coordinates.copy()
    moved[0, 100] += 3
    strained = replace(capsid, coordinates=moved)
    count = np.sum(capsid.restraints.violations(moved[0]) > 0.5)
    assert strained.view().write_html().count("addCylinder") == count > 0
    assert "addCylinder" not in strained.view(violations=False).write_html()
    assert capsid.molecule.labels[100] in strained.summary()["violations"]["worst"][0]["restraint"]


def test_check_finds_a_mirror_image_and_a_clash(capsid):
    image = capsid.coordinates * [-1, 1, 1]
    image[0, 3] = image[0, 500] + 0.5
    geometry = molconf.check(replace(capsid, coordinates=image)).summary()["geometry"]
    assert geometry["inverted_centres"] == geometry["chiral_centres"] > 60
    assert capsid.molecule.labels[3] in geometry["clashing"][0]
