"""Every model that a release has saved still opens, and answers as it did.

Never rewrite a folder of tests/fixtures. A new format version gets a new one.
"""

import json

import pytest
from conftest import ROOT

from hmmtag.core.layout import Reading
from hmmtag.decoding import Decoding, Runner
from hmmtag.formats.reader import read_blocks
from hmmtag.storage import files as file

FIXTURES = ROOT / "tests" / "fixtures"
MODELS = sorted(path for path in FIXTURES.glob("v*/*") if path.stem not in ("answers", "input"))


def answers(path):
    """Return the words, tags and confidences that a model gives for its folder's input."""
    model = file.load(str(path))
    runner = Runner(model, Decoding(exact=True, confidence=True))
    source = path.with_name("input.tsv" if model.feature_columns else "input.txt")
    (block,) = read_blocks([str(source)], model.reading(Reading()))
    batch = runner.parse(block)
    tags, confidence, *_ = runner.tag(batch)
    return [batch.words.tolist(), [model.tags[k] for k in tags], confidence.tolist()]


def test_each_type_has_a_fixture_of_the_current_version():
    current = [path for path in MODELS if path.parent.name == f"v{file.VERSION}"]
    assert {file.load(str(path)).type for path in current} == set(file.TYPES)


@pytest.mark.parametrize("path", MODELS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_it_answers_as_it_did(path):
    words, tags, confidence = json.loads(path.with_name("answers.json").read_text())[path.name]
    assert answers(path) == [words, tags, pytest.approx(confidence, abs=1e-6)]


@pytest.mark.parametrize("path", MODELS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_nothing_of_it_is_lost(path, tmp_path):
    file.save(file.load(str(path)), str(tmp_path / path.name))
    before, after = (
        file.read(str(each), lambda fields: set(fields.contents))
        for each in (path, tmp_path / path.name)
    )
    assert before <= after
