"""`install` and `models`, against a mirror on the loopback interface."""

import gzip
import hashlib
import json
import lzma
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
from conftest import COMMAND, CORPORA, DATA, ROOT, call, fails, run, spawn
from inflection import blanked, treebank

import hmmtag
from hmmtag.core.errors import Error
from hmmtag.storage import catalogue, lookup
from hmmtag.storage.catalogue import PinnedFile, find_corpus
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
    train, test = map(pinned, FILES, FILES.values())
    greek = find_corpus("el")._replace(train=train, test=test)
    set_catalogue(monkeypatch, greek)
    return greek


def pinned(name, data):
    return PinnedFile(name, hashlib.sha1(b"blob %d\0%s" % (len(data), data)).hexdigest())


def set_catalogue(monkeypatch, *corpora):
    for module in catalogue, lookup:
        monkeypatch.setattr(module, "corpora", lambda: list(corpora))


def left_behind(tmp_path):
    return [path.name for folder in ("home", "tmp") for path in (tmp_path / folder).rglob("*")]


@pytest.mark.parametrize(("name", "code", "least"), [("Wolof", "wo", 92.6), ("vi", "vi", 88.3)])
def test_a_real_treebank(mirror, tmp_path, name, code, least):
    own = find_corpus(code)
    folder = CORPORA / own.train.name.partition("-")[0]
    if not folder.is_dir():
        pytest.skip("it needs `make corpora`")
    mirror.files = {path.name: path.read_bytes() for path in folder.iterdir()}
    result = run("install", name)
    start = f"/{own.repository}/{own.commit}/"
    assert mirror.asked == [start + own.train.name, start + own.test.name]
    assert float(re.search(r"(?m)^upos .* (\S+)$", result.out)[1]) > least
    assert own.credit in result.out and "licence  CC BY-SA 4.0\n" in result.out
    assert left_behind(tmp_path) == [f"{code}.npz"]
    found = json.loads(run("eval", folder / own.test.name, "-m", code, "--json").out)
    assert f"{100 * found['columns']['lemma']['accuracy']:.2f}\n" in result.out


def test_a_language_is_installed_listed_and_used(mirror, toy, capfd):
    assert "el: Greek is not installed; run `hmmtag install el`" in fails("tag", "-m", "el")
    call("install", "GREEK", "el", "--type", "crf")
    out, err = capfd.readouterr()
    assert "CC BY-NC-SA 3.0: it forbids commercial use" in out and toy.credit in out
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
    mirror.files, mirror.failures = {find_corpus("wo").train.name: b"#" * 1000}, ["silent"]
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
    noted = {each["name"] for each in available if each["note"] and not each["entities"]}
    assert noted == {"cs", "cu", "got", "la", "lzh", "orv", "sa", "sr"}
    assert re.search(r"(?m)^sr .*\(Latin script only\)$", spawn("models", "--available").out)
    set_catalogue(monkeypatch, toy._replace(note="no digits"))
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
        ("Germn-ner", "try de-ner (German)"),
        ("el-ner", "no corpus of entities for Greek"),
        ("Swahili", "no treebank for Swahili, only its entities, as sw-ner"),
        ("en-ner", "English is bundled"),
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
    every = catalogue.corpora()
    assert len(every) == 73 + 53
    for each in every:
        assert find_corpus(each.name) == find_corpus(each.title) == each
        assert catalogue.is_noncommercial(each.licence) == ("-NC" in each.licence)
        assert re.fullmatch("[0-9a-f]{120}", each.commit + each.train.blob + each.test.blob)


def test_the_manual_lists_every_corpus_with_its_licence():
    rows = re.findall(r"(?m)^\| `(.*?)` (.*)", (ROOT / "docs" / "languages.md").read_text("utf-8"))
    cells = {code: [cell.strip() for cell in rest.split("|")] for code, rest in rows}
    for each in catalogue.corpora():
        assert cells[each.code][6 if each.types else 3] == each.licence


def test_every_corpus_of_entities_has_the_three_common_types():
    for each in catalogue.corpora():
        assert not each.types or {"PER", "LOC", "ORG"} <= {ours for _, ours in each.types}


NAMED = """\
Oda/B-PERS Brandt/I-PERS geht/O zum/O Turm/B-GPE zum/I-GPE Berg/I-GPE ./O
Oda/-PERS ruht/-doubt mit/O Acme/B-ORG Zenit/B-ORG ./O
"""


@pytest.fixture
def toy_entities(mirror, toy, monkeypatch):
    rows = NAMED.replace("\n", "\n\n").replace(" ", "\n").replace("/", "\t").encode()
    files = {"train.tsv": rows * 15 + rows.partition(b"\n\n")[2] + rows * 15, "test.tsv": rows}
    mirror.files |= files
    train, test = map(pinned, files, files.values())
    types = ("PERS", "PER"), ("GPE", "LOC"), ("ORG", "ORG")
    entities = toy._replace(train=train, test=test, types=types, note="labelled automatically")
    set_catalogue(monkeypatch, toy._replace(dev=toy.train), entities)


def entities_of(text, model):
    return [(each.text, each.type) for each in hmmtag.load(model).annotate(text).entities]


def test_entities_are_installed_with_the_tokenizer_of_the_treebank(mirror, toy_entities, tmp_path):
    out = run("install", "el-ner").out
    assert re.search(r"(?m)^entities +100.00$", out) and "labelled automatically" in out
    assert "forbids commercial use" in out and left_behind(tmp_path) == ["el-ner.npz"]
    assert mirror.asked[-1].endswith("train.conllu")
    tagger = hmmtag.load("Greek-ner")
    assert {tag[2:] for tag in tagger.tags} == {"", "PER", "LOC", "ORG"}
    assert run("tag", "-m", "el-ner", stdin="zum").out.startswith("zu\t")
    text = "Oda Brandt geht zum Turm zum Berg."
    assert entities_of(text, "el-ner") == [("Oda Brandt", "PER"), ("Turm zum Berg", "LOC")]
    tags = [tag for _, tag in tagger.tag(["Oda", "ruht", "mit", "Acme", "Zenit", "."])]
    assert tags == ["B-PER", "O", "O", "B-ORG", "B-ORG", "O"]


def test_an_installed_language_lends_its_tokenizer(mirror, toy_entities):
    call("install", "el-ner", "el")
    assert len(mirror.asked) == 4
    assert ("Turm zum Berg", "LOC") in entities_of("Oda geht zum Turm zum Berg.", "el,el-ner")


def test_a_mirror_without_the_treebank_draws_a_warning(mirror, toy_entities):
    del mirror.files["train.conllu"]
    assert "no tokenizer from the treebank" in call("install", "el-ner")
    assert run("tag", "-m", "el-ner", stdin="zum").out.startswith("zum\t")


def test_a_huge_corpus_is_sampled_evenly(mirror, toy_entities, monkeypatch):
    monkeypatch.setattr("hmmtag.training.entity_corpora.MAX_WORDS", 150)
    call("install", "el-ner")
    assert json.loads(run("inspect", "-m", "el-ner", "--json").out)["training"]["sentences"] == 21


def test_a_model_that_lacks_a_column_names_the_right_one(mirror, toy_entities, toy, monkeypatch):
    call("install", "el")
    remedy = "run `hmmtag install el-ner`, and give -m el,el-ner"
    assert remedy in fails("tag", "-m", "el", "--output-format", "entities")
    assert remedy in fails("tag", "-m", "el", "--column", "entity", status=2)
    call("install", "el-ner")
    for model, pattern in ("el", '[entity="PER"]'), ("el-ner", '[lemma="zu"]'):
        assert "; give -m el,el-ner" in fails("search", pattern, "-m", model, status=2)
    set_catalogue(monkeypatch, toy)
    for arguments in ["el", "--output-format", "entities"], ["el-ner"]:
        assert "no corpus of entities for Greek" in fails("tag", "-m", *arguments)


def test_an_hmm_for_entities_suggests_a_crf(tmp_path):
    train = "train", "--format", "slash", "-o", tmp_path / "model.npz"
    assert "--type crf" in run(*train, stdin="Oda/B-PER ruht/O").err
    assert "--type crf" not in run(*train, "--type", "crf", stdin="Oda/B-PER ruht/O").err
    assert "--type crf" not in run(*train, stdin="Oda/PROPN ruht/VERB").err


def public_file(code, part):
    paths = list(CORPORA.glob(f"ner/{code}/{part}.*.xz"))
    if not paths:
        pytest.skip("it needs the corpora of entities")
    return lzma.decompress(paths[0].read_bytes())


@pytest.mark.parametrize(("code", "least"), [("id", 73), ("am", 57)])
def test_a_real_corpus_of_entities(mirror, code, least):
    own = find_corpus(f"{code}-ner")
    for file, part in (own.train, "train"), (own.test, "test"):
        mirror.files[os.path.basename(file.name)] = public_file(code, part)
    out = run("install", own.name).out
    assert mirror.asked[0] == f"/{own.repository}/{own.commit}/{own.train.name}"
    assert float(re.search(r"(?m)^entities +(\S+)$", out)[1]) > least and own.credit in out


@pytest.mark.parametrize("code", ["de", "es", "fr", "ja", "kk", "nb", "ro"])
def test_a_corpus_is_read_and_its_types_are_renamed(mirror, monkeypatch, code):
    """These are too large to keep whole, so the start of dev stands for train and test."""
    own, data = find_corpus(f"{code}-ner"), public_file(code, "dev")
    if code != "ro":  # which is one JSON array
        data = data[: data.index(b"\n\n", 300_000) + 2]
    name = os.path.basename(own.train.name)
    mirror.files[name] = data
    set_catalogue(monkeypatch, own._replace(train=pinned(name, data), test=pinned(name, data)))
    monkeypatch.setattr("hmmtag.training.entity_corpora.MAX_WORDS", 20_000)
    call("install", own.name, "--type", "hmm")
    types = {tag[2:] for tag in hmmtag.load(own.name).tags if tag != "O"}
    assert {"PER", "LOC", "ORG"} <= types <= {ours for _, ours in own.types}
