"""`install` and `models`, against a mirror on the loopback interface."""

import gzip
import hashlib
import json
import os
import re
import shutil
import signal
import ssl
import subprocess
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from conftest import COMMAND, CORPORA, DATA, call, fails, run, spawn
from inflection import blanked, treebank

import hmmtag
from hmmtag.core.errors import Error
from hmmtag.storage import treebanks
from hmmtag.storage.treebanks import TreebankFile, find_treebank
from hmmtag.streams import download

FILES = {"train.conllu": blanked(treebank(60), 4).encode(), "test.conllu": treebank(20, 1).encode()}


class Mirror(BaseHTTPRequestHandler):
    """Serves `server.files` by their names, after one answer for each of `server.failures`."""

    def do_GET(self):
        server = self.server
        server.asked.append(self.path)
        data = server.files.get(self.path.rpartition("/")[2])
        failure = server.failures.pop(0) if server.failures else None
        if data is None or isinstance(failure, int):
            self.send_error(failure or 404)
            return
        if isinstance(failure, tuple):
            self.send_response(429)
            self.send_header(*failure)
            self.end_headers()
            return
        self.send_response(200)
        if server.compresses and self.headers["Accept-Encoding"] == "gzip":
            data = gzip.compress(data)
            server.n_compressed += 1
            self.send_header("Content-Encoding", "gzip")
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data[:100] if failure in ("short", "silent") else data)
        if failure == "silent":
            server.has_ended.wait(60)

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Mirror)
    server.files, server.failures, server.asked = dict(FILES), [], []
    server.compresses, server.n_compressed = False, 0
    server.url, server.has_ended = f"http://127.0.0.1:{server.server_port}", threading.Event()
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    (tmp_path / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    monkeypatch.setenv("HMMTAG_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("HMMTAG_MIRROR", server.url)
    monkeypatch.setattr("tempfile.tempdir", None)
    monkeypatch.setattr(download, "PAUSES", (0, 0))
    yield server
    server.has_ended.set()
    server.shutdown()
    server.server_close()


@pytest.fixture
def toy(monkeypatch):
    """In this process, Greek stands for the made-up language. Its licence forbids commerce.

    A process from `spawn` still sees the real table of treebanks.
    """
    train, test = (
        TreebankFile(name, hashlib.sha1(b"blob %d\0%s" % (len(data), data)).hexdigest())
        for name, data in FILES.items()
    )
    greek = find_treebank("el")._replace(train=train, test=test)
    monkeypatch.setattr(treebanks, "treebanks", lambda: [greek])
    return greek


def left_behind(tmp_path):
    return [path.name for folder in ("home", "tmp") for path in (tmp_path / folder).rglob("*")]


@pytest.mark.parametrize(("name", "code", "least"), [("Wolof", "wo", 92.6), ("vi", "vi", 88.3)])
def test_a_real_treebank(mirror, tmp_path, name, code, least):
    own = find_treebank(code)
    folder = CORPORA / own.train.name.partition("-")[0]
    if not folder.is_dir():
        pytest.skip("it needs `make corpora`")
    mirror.files = {path.name: path.read_bytes() for path in folder.iterdir()}
    result = run("install", name)
    start = f"/UniversalDependencies/{own.repository}/{own.commit}/"
    assert mirror.asked == [start + own.train.name, start + own.test.name]
    assert float(re.search(r"(?m)^upos .* (\S+)$", result.out)[1]) > least
    assert own.contributors in result.out and "licence  CC BY-SA 4.0\n" in result.out
    assert left_behind(tmp_path) == [f"{code}.npz"]
    found = json.loads(run("eval", folder / own.test.name, "-m", code, "--json").out)
    assert f"{100 * found['columns']['lemma']['accuracy']:.2f}\n" in result.out


def test_a_language_is_installed_listed_and_used(mirror, toy, capfd):
    assert "el: Greek is not installed; run `hmmtag install el`" in fails("tag", "-m", "el")
    call("install", "GREEK", "el", "--type", "crf")
    out, err = capfd.readouterr()
    assert "CC BY-NC-SA 3.0: it forbids commercial use" in out and toy.contributors in out
    assert "left out xpos" in err and len(mirror.asked) == 2

    for name in "el", "greek":
        assert run("tag", "-m", name, stdin="zum").out.startswith("zu\tADP\t_\tzu\n")
    assert hmmtag.load("el").tag(["mit"]) == [("mit", "ADP")]
    described = json.loads(run("inspect", "-m", "el", "--json").out)
    assert (described["licence"], described["credit"]) == (toy.licence, toy.credit)
    *bundled, greek = json.loads(spawn("models", "--json").out)
    assert [each["name"] for each in bundled] == ["en", "en-pos", "en-ner"]
    assert greek["non_commercial"]
    assert (greek["type"], greek["columns"]) == ("crf", ["upos", "feats", "lemma"])
    assert re.search(
        r"(?m)^el .* no commercial use +installed$", spawn("models", "--available").out
    )
    assert len(mirror.asked) == 2


@pytest.mark.parametrize("failures", [[503, 429], ["short"], ["silent"]], ids=str)
def test_a_transient_failure_is_retried(mirror, toy, tmp_path, monkeypatch, failures):
    monkeypatch.setattr(download, "TIMEOUT", 2)
    mirror.failures = list(failures)
    call("install", "el")
    assert len(mirror.asked) == 2 + len(failures) and left_behind(tmp_path) == ["el.npz"]


@pytest.mark.parametrize(
    ("files", "failures", "n_requests", "message"),
    [
        ({}, [500] * 3, 3, "train.conllu: the server answered 500 .* after 3 attempts"),
        ({}, ["short"] * 3, 3, "truncated"),
        ({"test.conllu": None}, [], 2, "test.conllu: the server answered 404"),
        ({"test.conllu": FILES["test.conllu"].lower()}, [], 4, "test.conllu: .*checksum differs"),
    ],
    ids=["error", "short", "missing", "altered"],
)
def test_a_failure_leaves_things_as_they_were(
    mirror, toy, tmp_path, files, failures, n_requests, message
):
    (tmp_path / "home").mkdir()
    (tmp_path / "home" / "el.npz").write_text("the old one")
    mirror.files, mirror.failures = FILES | files, failures
    with pytest.raises(Error, match=message):
        call("install", "el")
    assert len(mirror.asked) == n_requests and left_behind(tmp_path) == ["el.npz"]
    assert (tmp_path / "home" / "el.npz").read_text() == "the old one"
    assert "run `hmmtag install el` again" in spawn("models").err


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_nothing(mirror, tmp_path, stop):
    mirror.files, mirror.failures = {find_treebank("wo").train.name: b"#" * 1000}, ["silent"]
    with subprocess.Popen([*COMMAND, "install", "wo", "-q"]) as process:
        while not mirror.asked and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(stop)
        assert process.wait(30) == 128 + stop
    assert left_behind(tmp_path) == []


def test_a_compressed_download_is_unpacked_and_retried_if_short(mirror, toy, tmp_path):
    mirror.compresses, mirror.failures = True, ["short"]
    call("install", "el")
    assert mirror.n_compressed == 3 and left_behind(tmp_path) == ["el.npz"]


def test_retry_after_is_obeyed_up_to_a_limit(mirror, toy, monkeypatch):
    pauses = []
    monkeypatch.setattr(download.time, "sleep", pauses.append)
    in_a_minute = formatdate(time.time() + 60, usegmt=True)
    mirror.failures = [("Retry-After", "7"), ("Retry-After", in_a_minute), None]
    mirror.failures.append(("Retry-After", "soon"))
    assert "asks to wait 7 seconds" in call("install", "el")
    assert pauses[0] == 7 and 0 < pauses[1] <= 60 and pauses[2] == 0

    mirror.failures = [("Retry-After", "3600")]
    assert "asks to wait 3,600 seconds; try again then" in fails("install", "el", "-q")
    assert len(pauses) == 3


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_an_untrusted_certificate_names_a_remedy_that_works(mirror, toy, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=mirror"
    names = "-addext", "subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), *names, "-keyout", key, "-out", certificate], check=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    accept = mirror.get_request

    def accept_with_tls():
        connection, address = accept()
        return context.wrap_socket(connection, server_side=True), address

    mirror.get_request, url = accept_with_tls, mirror.url.replace("http", "https")
    line = fails("install", "el", "-q", "--mirror", url)
    assert "SSL_CERT_FILE" in line and "Install Certificates.command" in line
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    call("install", "el", "--mirror", url)
    assert left_behind(tmp_path) == ["el.npz"]


def test_an_unusual_treebank_has_a_note(mirror, toy, monkeypatch):
    available = json.loads(spawn("models", "--available", "--json").out)
    noted = {each["name"] for each in available if each["note"]}
    assert noted == {"cs", "cu", "got", "la", "lzh", "orv", "sa", "sr"}
    assert re.search(r"(?m)^sr .*\(Latin script only\)$", spawn("models", "--available").out)
    monkeypatch.setattr(treebanks, "treebanks", lambda: [toy._replace(note="no digits")])
    assert run("install", "el").out.endswith("unlike everyday text: no digits\n")


def test_a_proxy_is_used(mirror, toy, monkeypatch):
    """The mirror serves as its own proxy, and as that it is asked for whole addresses."""
    monkeypatch.setenv("http_proxy", mirror.url)
    call("install", "el")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    call("install", "el")
    assert [path.startswith(mirror.url) for path in mirror.asked] == [True, True, False, False]


def test_a_folder_is_a_mirror_too(mirror, toy, tmp_path):
    for file in toy.train, toy.test:
        path = tmp_path / "a mirror" / toy.url_path(file)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(FILES[file.name])
    call("install", "el", "--mirror", tmp_path / "a mirror")
    assert not mirror.asked and left_behind(tmp_path) == ["el.npz"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("wo Klingon", "Klingon: no such language; see `hmmtag models --available`"),
        ("zh", "try zh-hans (Chinese (simplified)) or zh-hant"),
        ("Germn", "try de (German)"),
        ("Norwegian", "try nb"),
        ("en", "English is bundled"),
        ("wo --mirror nowhere", "a mirror is a folder, or starts with"),
    ],
)
def test_bad_usage_downloads_nothing(mirror, arguments, message):
    assert message in fails("install", *arguments.split(), status=2) and not mirror.asked


def test_a_home_that_cannot_be_made_is_found_out_first(mirror):
    line = fails("install", "wo", env={"HMMTAG_HOME": str(DATA / "sample.txt" / "home")})
    assert "cannot make this folder" in line and not mirror.asked


def test_every_language_goes_by_its_code_and_its_name():
    every = treebanks.treebanks()
    assert len(every) == 73
    for each in every:
        assert find_treebank(each.code) == find_treebank(each.language) == each
        assert treebanks.is_noncommercial(each.licence) == ("-NC" in each.licence)
        assert re.fullmatch("[0-9a-f]{120}", each.commit + each.train.blob + each.test.blob)
