import hashlib
import subprocess
import sys
import threading
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest
from conftest import ROOT


@pytest.fixture
def site(tmp_path):
    """Serve a file and a zip archive on loopback. Return a function that downloads them."""
    served = tmp_path / "served"
    served.mkdir()
    (served / "a.conllu").write_bytes(b"one")
    with zipfile.ZipFile(served / "b.zip", "w") as archive:
        for name in ("c1", "c2", "README"):
            archive.writestr(f"b/{name}", name)
    rows = [("a/a.conllu", b"one", "a.conllu"), ("b/c[0-9]", b"c1c2", "b.zip")]
    rows.append(("c/whole.zip", (served / "b.zip").read_bytes(), "b.zip"))
    manifest = tmp_path / "manifest.tsv"
    manifest.write_text("".join(f"{n}\t{hashlib.sha256(d).hexdigest()}\t{s}\n" for n, d, s in rows))
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    command = [sys.executable, ROOT / "scripts/corpora.py", tmp_path / "corpora"]
    command += ["--manifest", manifest, "--base", f"http://127.0.0.1:{server.server_port}"]
    yield partial(subprocess.run, command, capture_output=True, text=True, env={"no_proxy": "*"})
    server.shutdown()
    server.server_close()


def test_it_downloads_once(site, tmp_path):
    assert site().stdout == "a/a.conllu\nb/c[0-9]\nc/whole.zip\n"
    found = {path.name: path.read_text() for path in (tmp_path / "corpora").glob("[ab]/*")}
    assert found == {"a.conllu": "one", "c1": "c1", "c2": "c2"}
    again = site()
    assert (again.returncode, again.stdout) == (0, "")


def test_a_changed_or_missing_file_is_not_written(site, tmp_path):
    (tmp_path / "served/a.conllu").write_bytes(b"two")
    changed = site()
    (tmp_path / "served/a.conllu").unlink()
    missing = site()
    assert changed.returncode == missing.returncode == 1
    assert "hash of a/a.conllu" in changed.stderr and "404" in missing.stderr
    assert not (tmp_path / "corpora").exists()
