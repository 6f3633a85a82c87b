"""A server on loopback for the fetchers. A test module that imports its fixtures gives `site`."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from skentropy.datasets import _download, _hand_movements


def write_checksums(folder, output):
    sums = [f"{hashlib.sha256(p.read_bytes()).hexdigest()} {p.name}" for p in folder.iterdir()]
    output.write_text("\n".join(sums))


def snapshot(folder):
    return {path: path.stat().st_mtime_ns for path in [folder, *folder.rglob("*")]}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("SKENTROPY_DATA", str(tmp_path / "home"))
    monkeypatch.delenv("SKENTROPY_PHYSIONET", raising=False)
    return tmp_path / "home"


@pytest.fixture(autouse=True)
def server(site, monkeypatch):
    """Serves `site` in place of every host. `faults` lists what goes wrong with a file in turn."""
    state = SimpleNamespace(requests=[], faults={})

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.requests.append(self.path)
            path = site / self.path.removeprefix("/files/")
            faults = state.faults.get(path.name)
            fault = faults.pop(0) if faults else None
            if fault == "busy" or not path.is_file():
                return self.send_error(503 if fault else 404)
            body = b"<html>Log in</html>" if fault == "other" else path.read_bytes()
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:5] if fault == "cut" else body)

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        thread = threading.Thread(target=http.serve_forever, args=(0.005,))
        thread.start()
        address = f"http://127.0.0.1:{http.server_port}/files/"
        monkeypatch.setattr(_download, "BASE_URL", address)
        monkeypatch.setattr(_hand_movements, "ADDRESS", f"{address}Data/Raw/Biopac/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr("time.sleep", lambda seconds: None)  # between retries
        yield state
        http.shutdown()
        thread.join()
