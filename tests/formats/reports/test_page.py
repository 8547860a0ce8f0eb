"""`html` output, as a parser and as a browser see it."""

import html
import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest
from conftest import DATA, run

import hmmtag

HOSTILE = '</div><script>document.title="run"</script><img src=x onerror="document.title=1">&lt;'
TEXTS = [
    f"Nora Quist  didn't pay $5.\n\n{HOSTILE} \u202eevil",
    "قال الرجل في 2020-06-05 كلمة\nThen Tom Lund left.",
]
BROWSER = shutil.which("chromium") or shutil.which("google-chrome")
BROWSER_FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-sync
    --disable-background-networking --disable-component-update --dump-dom"""

MEASURE = """<script>
const all = selector => [...document.querySelectorAll(selector)];
const box = element => element.getBoundingClientRect();
const marks = all("article mark"), words = all("article:last-of-type span");
document.body.textContent = JSON.stringify({
  title: document.title,
  texts: all("article div").map(each => each.innerText),
  labels: marks.map(each => getComputedStyle(each, "::after").content),
  colours: marks.map(each => getComputedStyle(each).backgroundColor),
  legendIsFirst: box(all("#legend")[0]).bottom <= box(all("article")[0]).top,
  rightToLeft: box(words[0]).left > box(words[1]).left,
  leftToRight: box(words.at(-3)).left < box(words.at(-2)).left,
  overflows: document.documentElement.scrollWidth > innerWidth,
});
</script>"""


class Elements(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.names, self.titles, self.text, self.depth = set(), [], "", 0
        self.feed(page)

    def handle_starttag(self, name, attributes):
        self.names.add(name)
        self.depth += name in ("div", "mark", "span")
        self.titles += [value for key, value in attributes if key == "title"]

    def handle_endtag(self, name):
        self.depth -= name in ("div", "mark", "span")

    def handle_data(self, data):
        self.text += data if self.depth else ""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "page.html"
    documents = "".join(json.dumps({"id": HOSTILE, "text": text}) + "\n" for text in TEXTS)
    run("tag", "-m", "en", "--patterns", "en", "-o", path, stdin=documents)
    return path.read_text("utf-8")


def test_the_page_has_the_text_and_the_columns_and_nothing_that_runs(page):
    found = Elements(page)
    assert found.text.startswith("".join(TEXTS)) and found.depth == 0
    assert not found.names & {"script", "img", "link", "a"}
    assert found.titles[0].startswith("Nora\nupos: PROPN\nxpos: NNP\n")


def test_a_notebook_shows_the_same_marks(page):
    fragment = hmmtag.load("en", patterns="en").annotate(TEXTS[0])._repr_html_()
    assert re.search(r'mathjax_ignore">(.*)</div>$', fragment, re.DOTALL)[1] in page
    assert 'data-label="NOUN">dogs<' in hmmtag.load().annotate("The dogs bark.")._repr_html_()


def test_a_treebank_is_shown_with_its_own_spacing():
    treebank = (DATA / "sample.conllu").read_text("utf-8")
    shown = Elements(run("tag", "--output-format", "html", stdin=treebank).out).text
    assert "".join(shown.split("\n")) == "".join(re.findall("# text = (.*)", treebank))


@pytest.mark.skipif(not BROWSER, reason="it needs Chromium")
def test_the_page_in_a_browser(page, tmp_path):
    """The page's own policy would stop any script, so it gives way to the one that measures."""
    unguarded, n_policies = re.subn("<meta http-equiv.*>", "", page)
    (tmp_path / "page.html").write_text(unguarded + MEASURE, "utf-8")
    flags = [*BROWSER_FLAGS.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # for whom it starts in no other way
        flags.append("--no-sandbox")
    command = [BROWSER, *flags, (tmp_path / "page.html").as_uri()]
    dump = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dump, re.DOTALL)[1]))

    assert n_policies == 1 and seen["title"] == "hmmtag" and seen["texts"] == TEXTS
    colour_of = set(zip(seen["labels"], seen["colours"], strict=True))
    assert {'"PER"', '"MONEY"', '"DATE"'} <= set(seen["labels"])
    assert len(colour_of) == len(set(seen["labels"])) == len(set(seen["colours"]))
    assert seen["legendIsFirst"] and seen["rightToLeft"] and seen["leftToRight"]
    assert not seen["overflows"]
