"""The analyser and the lemmatizer, on words that training never saw."""

import numpy as np
import pytest
from inflection import blanked, changed, rows, treebank
from library import scores, tag, train, with_warnings
from oracles import saved

from hmmtag.core import cache
from hmmtag.core.arrays import ids
from hmmtag.core.batch import WordTypes
from hmmtag.core.strings.spans import Spans
from hmmtag.models.morphology.edits import TaggedForms
from hmmtag.models.morphology.features import TaggedContext
from hmmtag.models.templates import RelativePosition
from hmmtag.streams import source
from hmmtag.training.morphology.lemmatizer import fit_lemmatizer

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("treebank") / "train.conllu", treebank(400))


@pytest.fixture(scope="module")
def unseen(corpus):
    return saved(corpus.with_name("test.conllu"), treebank(150, seed=1))


@pytest.fixture(scope="module")
def pipeline(corpus):
    return train(corpus, column="all").pipeline


@pytest.mark.parametrize("kind", ["hmm", "naive-bayes", "maxent", "memm", "crf"])
def test_any_type_gives_its_own_tags_and_columns_that_agree_with_them(corpus, unseen, kind):
    every, alone = (train(corpus, column=each, type=kind).pipeline for each in ("all", "upos"))
    ours, theirs = (rows(tag(each, unseen).decode()) for each in (every, alone))
    assert [row[3] for row in ours] == [row[3] for row in theirs]
    seen = {tuple(row[3:6]) for row in rows(corpus.read_text())}
    assert {tuple(row[3:6]) for row in ours} <= seen


def test_unknown_words_get_case_from_distant_words_and_lemmas_from_both_affixes(pipeline, unseen):
    columns = scores(pipeline, unseen)["columns"]
    assert columns["lemma"]["unknown_tokens"] > 500
    assert min(own["unknown_accuracy"] for own in columns.values()) > 0.95


def test_an_analysis_agrees_with_the_one_before_it(tmp_path):
    """Only the first word of a sentence shows the gender, which all the others share."""

    def sentence(gender, n):
        forms = [gender, *["la"] * n]
        cells = (
            f"{k}\t{w}\t_\tX\t_\tGender={gender}\t_\t_\t_\t_\n" for k, w in enumerate(forms, 1)
        )
        return "".join(cells) + "\n"

    text = "".join(sentence(gender, n) for n in range(3, 9) for gender in ("Fem", "Masc"))
    model = train(saved(tmp_path / "a.conllu", text * 10), column="all").pipeline
    gold = saved(tmp_path / "b.conllu", sentence("Fem", 40) + sentence("Masc", 40))
    assert scores(model, gold)["columns"]["feats"]["accuracy"] == 1


def test_the_answer_depends_neither_on_blocks_nor_on_the_caches(pipeline, unseen, monkeypatch):
    whole = tag(pipeline, unseen)
    monkeypatch.setattr(source, "PIECE", 2000)
    assert tag(pipeline, unseen) == whole
    monkeypatch.setattr(cache, "CAPACITY", 0)
    assert tag(pipeline, unseen) == whole


def test_template_positions_stay_inside_the_sentence():
    tags, tag_of = ["A", "B", "C"], ids([0, 1, 2, 0, 2, 2, 1])
    every = ids(np.arange(7))
    context = TaggedContext(every, every, {"tag": tag_of}, ids([0, 4, 7]), tags)

    def at(position):
        return context.at(RelativePosition.parse(position))

    assert at("-1").tolist() == [-1, 0, 1, 2, -1, 4, 5]
    assert at("+2").tolist() == [2, 3, -1, -1, 6, -1, -1]
    assert at("<A/B").tolist() == [-1, 0, 1, 1, -1, -1, -1]
    assert at(">B").tolist() == [1, -1, -1, -1, 6, 6, -1]


def test_words_that_lack_a_value_teach_nothing_of_it(corpus, unseen, tmp_path):
    """But a tag that never has an XPOS keeps its blank."""
    text = changed(corpus.read_text(), lambda r: [*r[:4], "_", *r[5:]] if r[3] == "ADP" else r)
    partial = saved(tmp_path / "a.conllu", text + blanked(text * 2, 2, 4))
    found = rows(tag(train(partial, column="all").pipeline, unseen).decode())
    assert {row[3] for row in found if row[4] == "_"} == {"ADP"}
    assert "_" not in {row[2] for row in found}


def test_a_file_without_features_teaches_none(corpus, unseen, tmp_path):
    bare = saved(tmp_path / "a.conllu", blanked(corpus.read_text() * 2, 5))
    trained, warnings = with_warnings(train, corpus, bare, column="all")
    assert "a.conllu:3: no feats on" in warnings
    assert scores(trained.pipeline, unseen)["columns"]["feats"]["accuracy"] > 0.95


def lemmas(examples, *queries):
    """Learn from `word tag analysis lemma`, and answer `word tag analysis`."""

    def forms(items):
        words, tags, analyses, *_ = zip(*(item.split(" ") for item in items), strict=True)
        words = Spans.of(word.replace("~", " ") for word in words)
        return TaggedForms(words, ids(list(map(int, tags))), ids(list(map(int, analyses))))

    given = Spans.of(item.split(" ")[3].replace("~", " ") for item in examples)
    lemmatizer = fit_lemmatizer(forms(examples), given, np.ones(len(given)))
    words, *numbers = forms(queries)
    found = lemmatizer.lemmatize(WordTypes(*words.distinct()), *numbers, lemmatizer.new_cache())
    return [found.tag_set.names[k] for k in found.tags]


def test_a_known_word_takes_the_lemma_of_its_most_specific_entry():
    examples = ["saw 0 0 saw", "saw 1 1 see", "saw 1 1 see", "saw 1 2 saw", "n't 2 3 not"]
    queries = "saw 0 0", "saw 1 1", "saw 1 2", "saw 1 7", "SAW 1 1", "n’t 2 3"
    assert lemmas(examples, *queries) == ["saw", "see", "saw", "see", "see", "not"]


def test_a_known_lemma_outweighs_the_more_frequent_rule():
    examples = [f"{stem}ked 0 0 {stem}k" for stem in ("wal", "tal", "par", "soa")]
    examples += ["baked 0 0 bake", "likes 0 1 like", "hike 1 0 hike"]
    assert lemmas(examples, "liked 0 0", "hiked 0 0", "piked 0 0") == ["like", "hike", "pik"]


def test_casing_follows_the_tag_and_the_language():
    examples = ["Dogs 0 0 dog", "Cats 0 0 cat", "ROME 1 0 Rome", "OSLO 1 0 Oslo"]
    assert lemmas(examples, "Cows 0 0", "PARIS 1 0", "Inks 0 0") == ["cow", "Paris", "ink"]
    examples += ["Irmaks 0 0 ırmak", "Işıks 0 0 ışık", "İps 0 0 ip"]
    assert lemmas(examples, "Ilıks 0 0", "İzs 0 0", "AYDIN 1 0") == ["ılık", "iz", "Aydın"]


def test_a_url_is_not_a_plural():
    examples = [f"{stem}s 0 0 {stem}" for stem in ("dog", "cat", "hen")]
    assert lemmas(examples, "cows 0 0", "a.org/Cows 0 0") == ["cow", "a.org/Cows"]


def test_no_lemma_is_empty_or_has_a_space_at_its_edge():
    examples = [f"{stem}s 0 0 {stem}" for stem in ("dog", "cat", "hen")]
    assert lemmas(examples, "s 0 0", "a~s 0 0", "s 5 5") == ["s", "a s", "s"]
