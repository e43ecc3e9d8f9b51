import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import molconf
from molconf import InputError
from molconf.io.structures.fetch import fetch_component


@pytest.fixture
def requests(monkeypatch):
    """Serves 9AAA whole, 9CUT and Z9ZZZ cut short, 9BSY at the third try and 9SLO never."""
    asked, content, finished = [], molconf.fetch("1A8O").read_bytes(), threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            body = {"/9AAA.cif.gz": content, "/9CUT.cif.gz": content[:999]}.get(self.path)
            if self.path == "/9BSY.cif.gz":
                body = content if asked.count(self.path) > 2 else None
            if self.path == "/Z9ZZZ.cif":
                self.send_response(200)
                self.send_header("Content-Length", "5000")
                self.end_headers()
                self.wfile.write(b"data_Z9ZZZ\n")
            elif self.path == "/9BSY.cif.gz" and body is None:
                self.send_response((429, 503)[len(asked) % 2])
                self.send_header("Retry-After", "0")
                self.end_headers()
            elif self.path == "/9SLO.cif.gz":
                finished.wait()
            elif body is None:
                self.send_error(404)
            else:
                self.send_response(200)
                self.end_headers()
                self.wfile.write(body)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        monkeypatch.setenv("MOLCONF_SERVER", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("MOLCONF_TIMEOUT", "1")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield asked
        finished.set()
        server.shutdown()


def test_an_entry_is_downloaded_once_and_a_bundled_one_never(requests):
    assert [len(molconf.check(name).molecule) for name in ("9aaa", "9AAA", "1a8o")] == [556] * 3
    assert requests == ["/9AAA.cif.gz"]


@pytest.mark.parametrize(
    ("name", "message"), [("9CUT", "damaged"), ("9SLO", "timed out"), ("9NIL", "Check the id")]
)
def test_a_failed_download_leaves_nothing(requests, name, message):
    with pytest.raises(InputError, match=message):
        molconf.fetch(name)
    assert not list(Path().rglob("*.gz"))


def test_offline_the_bundled_entries_are_offered(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=r"offline.*1A8O"):
            molconf.fetch("9AAA", server=f"http://127.0.0.1:{deaf.getsockname()[1]}")


def test_a_busy_server_is_asked_again(requests):
    assert molconf.fetch("9BSY").is_file()
    assert requests == ["/9BSY.cif.gz"] * 3


def test_a_body_shorter_than_announced_is_a_failure(requests, monkeypatch):
    monkeypatch.delenv("MOLCONF_COMPONENT_SERVER")
    with pytest.raises(InputError, match="11 of 5,000 bytes"):
        fetch_component("Z9ZZZ")
    assert not list(Path().rglob("*.cif"))
