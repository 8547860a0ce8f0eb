"""Every model that a release has saved still opens, and answers as it did.

scripts/fixtures.py makes the folder of a format version, with a build of that version. Once it is
released, its models never change.
"""

import hashlib
import json
import re
from functools import cache
from itertools import product

import pytest
from conftest import ROOT
from library import logs, records, words
from pytest import approx

from hmmtag.core.fields import DamagedError, Fields
from hmmtag.core.options import ReadOptions
from hmmtag.models.loglinear.base import LogLinear
from hmmtag.models.registry import model_classes
from hmmtag.storage import files
from hmmtag.storage.migrations import VERSION
from hmmtag.tasks.explain import explain_file

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")
FIXTURES = ROOT / "tests" / "fixtures"
PATHS = sorted(path for path in FIXTURES.glob("v*/*") if path.name != "answers.json")
each_model = pytest.mark.parametrize("path", PATHS, ids=lambda p: f"{p.parent.name}/{p.name}")


def answers(pipeline, with_trellises=True):
    """Yield (question, answer), the cheapest first."""
    model, table = pipeline.model, FIXTURES / "input.tsv"
    tagged = records(pipeline, table, confidence=True)
    yield "tags", " ".join(tag for record in tagged for tag in record["tags"])
    if columns := [record["columns"] for record in tagged if "columns" in record]:
        yield "columns", hashlib.sha256(json.dumps(columns).encode()).hexdigest()
    yield "confidence", [value for record in tagged for value in record["confidence"]]
    yield "logs", logs(pipeline, table) if model.generative else []
    tokens = [] if model.feature_columns else words(FIXTURES / "input.txt", model=pipeline)
    yield "cuts", tokens and hashlib.sha256(json.dumps(tokens).encode()).hexdigest()
    if with_trellises:
        trellises = explain_file(pipeline, str(table), ReadOptions())
        yield "candidates", sum(len(c.cells) + c.hidden for t in trellises for c in t.columns)


@pytest.fixture
def no_feature_scores(monkeypatch):
    """Skip the slowest part of `explain`, its features for each word, which no answer holds."""
    monkeypatch.setattr(LogLinear, "feature_scores", lambda *_: {})


@cache
def recorded(path):
    found = json.loads(path.with_name("answers.json").read_text())[path.name]
    return found | {key: approx(found[key], abs=1e-8) for key in ("confidence", "logs")}


@cache
def contents(path):
    return files.read(str(path), lambda fields: fields.contents)


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_each_class_has_a_fixture_of_each_version(version):
    paths = [path for path in PATHS if path.parent.name == f"v{version}"]
    assert {type(files.load(str(path)).model) for path in paths} == set(model_classes())
    for path in paths:
        assert f'"version": {version},'.encode() in path.read_bytes()


@each_model
def test_it_answers_as_it_did(path):
    assert dict(answers(files.load(str(path)))) == recorded(path)


@each_model
def test_nothing_of_it_is_lost(path, tmp_path, no_feature_scores):
    again = tmp_path / path.name
    files.save(files.load(str(path)), str(again))
    assert contents(path).keys() == contents(again).keys()
    assert dict(answers(files.load(str(again)))) == recorded(path)


# What a model stores of how it was made. In version 1 it comes from the migration.
STORED_SETTINGS = r"(pruning|lengths|constants|templates)\..*|guesser\.(templates|weight)"
STORED_SETTINGS += (
    r"|tokenizer\..*\.(templates|closing|opening|reach|longest.*|within_letters|has_.*)"
)
STORED_SETTINGS += r"|tokenizer\.conventions"


def changes(key, value):
    """Yield (what is changed, the new value) for each small change of a stored value."""
    if key == "templates.conjunctions":  # their positions are their numbers, so none can go
        for k, name in enumerate(value):
            moved = "+9:" + re.sub(r"^[+-]\d:", "", name)
            yield name, [*value[:k], moved, *value[k + 1 :]]
    elif isinstance(value, list):
        yield from ((name, [other for other in value if other != name]) for name in value)
    elif isinstance(value, bool):
        yield value, not value
    elif value in (0, 1 << 30):  # no limit
        yield value, 2 if value else 0.01
    elif isinstance(value, int):
        yield from (((value, step), value + step) for step in (-1, 1))
    else:
        yield from (((value, factor), value * factor) for factor in (0.8, 1.25))


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_any_change_to_a_stored_setting_changes_some_answer(version, no_feature_scores):
    """So loading obeys each stored value, and a wrong one in a migration fails the tests above."""
    tried, noticed = set(), set()
    paths = sorted(FIXTURES.glob(f"v{version}/noisy-*"))
    for path in paths:
        assert not is_noticed(path, "version", VERSION)
    # Trellises are slow, so they are made only for changes that no model shows otherwise.
    for with_trellises, path in product([False, True], paths):
        for key in filter(re.compile(STORED_SETTINGS).fullmatch, contents(path)):
            for what, value in changes(key, contents(path)[key]):
                tried.add((key, what))
                if (key, what) not in noticed and is_noticed(path, key, value, with_trellises):
                    noticed.add((key, what))
    assert len(tried) > 150 and not tried - noticed, tried - noticed


@pytest.mark.parametrize(
    ("key", "change"),
    [
        ("analyser.templates.conjunctions", lambda names: names[::-1]),
        ("analyser.templates.agreeing", lambda places: places[::-1]),
        ("analyser.settling.count", lambda _: 1),
        ("analyser.settling.share", lambda _: 0.1),
        ("analyser.lengths.one_in", lambda _: 2),
        ("lemmatizer.known_weight", lambda _: 1),
        ("lemmatizer.starts.longest", lambda _: 1),
        ("lemmatizer.ends.longest", lambda _: 1),
    ],
)
def test_the_morphological_columns_obey_their_stored_settings(key, change, no_feature_scores):
    path = FIXTURES / "v2" / "columns.npz"
    assert not is_noticed(path, key, contents(path)[key])
    assert is_noticed(path, key, change(contents(path)[key]))


def is_noticed(path, key, value, with_trellises=True):
    fields = Fields(contents(path) | {key: value}, path.name, path.suffix == ".json")
    try:
        pipeline = files.pipeline_of(fields)
    except DamagedError:
        return True
    found = answers(pipeline, with_trellises)
    return any(answer != recorded(path)[question] for question, answer in found)
