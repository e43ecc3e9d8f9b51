"""The lists of the benchmarks' entries, and the script that fetches their files."""

import gzip
import io
import subprocess
import sys
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import fetch
from common import listed

WITH_SOURCES = [group for group in fetch.GROUPS if "no_source" not in group]


@pytest.fixture
def fetched(monkeypatch):
    """Runs the script against a server that answers with each path, but cuts some short."""
    monkeypatch.setenv("MOLCONF_DATA", "data")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    asked, broken = [], set()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            content = self.path.encode()
            if self.path.endswith(".zip"):
                with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
                    archive.writestr("T0763/CONSIP2_G021", "a member")
                content = packed.getvalue()
            self.send_response(200)
            self.send_header("Content-Length", len(content) + (Path(self.path).name in broken))
            self.end_headers()
            self.wfile.write(content)

    def run(*sets, cut_short=()):
        asked.clear()
        broken.clear()
        broken.update(cut_short)
        address = f"http://127.0.0.1:{server.server_port}"
        command = [sys.executable, fetch.__file__, *sets, "--server", address]
        return subprocess.run(command, capture_output=True, text=True), asked

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        yield run
        server.shutdown()


def test_files_are_fetched_packed_and_taken_out_of_archives(fetched):
    done, _ = fetched("contacts")
    folder = Path("data/nmr/contacts")
    assert done.returncode == 0
    assert gzip.decompress((folder / "1guu/1guu.pdb.gz").read_bytes()) == (
        b"/multicom-toolbox/CONFOLD/39610e1efd/test/input/1guu.pdb"
    )
    assert (folder / "T0763/CONSIP2_G021.rr").read_text() == "a member"


def test_a_broken_download_leaves_no_file_and_is_retried_alone(fetched):
    done, _ = fetched("contacts", cut_short=["1eaz.rr"])
    assert done.returncode == 1 and "1eaz/1eaz.rr could not be fetched" in done.stderr
    assert not list(Path("data").rglob("*1eaz.rr*"))
    done, asked = fetched("contacts")
    assert done.returncode == 0 and [Path(path).name for path in asked] == ["1eaz.rr"]


def test_a_set_without_a_public_source_says_so(fetched):
    done, asked = fetched("spheres")
    assert "No public source in this form: classic/ekman" in done.stdout and not asked


def test_every_entry_has_a_source_and_every_one_set_aside_is_listed():
    places = " ".join(place for group in WITH_SOURCES for place, _ in fetch.sources_of(group))
    entries, aside = listed("entries"), listed("set_aside")
    for name, loops in entries["loops"].items():
        crystals = {loop.split()[0] for loop in loops}
        assert all(f"crystals/{crystal}." in places for crystal in crystals)
        assert crystals > set(aside[name].split())
    assert set(aside["peaks"].split()) < entries["peaks"].keys()
    assert set(aside["archive"].split()) < set(" ".join(entries["archive"].values()).split())
    assert all(f"complexes/{entry}/" in places for entry in aside["interfaces"].split())


def test_the_data_folder_holds_each_listed_file(data):
    places = [place for group in WITH_SOURCES for place, _ in fetch.sources_of(group)]
    assert [place for place in places if not fetch.is_there(place)] == []
