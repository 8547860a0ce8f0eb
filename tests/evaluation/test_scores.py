"""Scores agree with seqeval, scipy and scikit-learn."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from oracles import SCHEMES, SPELLINGS, batch_of, in_scheme
from pytest import approx
from scipy.optimize import linear_sum_assignment
from seqeval import scheme as schemes
from seqeval.metrics import classification_report
from sklearn.metrics import precision_recall_fscore_support, v_measure_score

from hmmtag.core.strings.spans import Spans
from hmmtag.evaluation import clusters
from hmmtag.evaluation.comparison import Comparison
from hmmtag.evaluation.scores import Evaluation

PREFIXES = dict(zip(SCHEMES, ["BI", "BI", "IE", "IE", "BIES", "BILU", "BMES"], strict=True))


def evaluation(gold, predicted, **options):
    column = Spans.of(tag for tags in predicted for tag in tags)
    batch = batch_of([[("w", tag) for tag in tags] for tags in gold], predicted=column)
    return Evaluation(Comparison.joined([Comparison.of(batch)]), **options)


@pytest.mark.filterwarnings("ignore:.*seems not to be NE tag")
@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_entity_scores_agree_with_seqeval(scheme, strict, spelling):
    """seqeval gets the same tags in capitals, and in IOBES where it does not know their scheme."""
    kinds = ["_", None] if spelling == "bare" else ["A", "B-C", "S", None]
    tags = ["O", *(f"{prefix}-{kind}" for prefix in PREFIXES[scheme] for kind in kinds[:-1])]
    is_known = scheme != "BMES" and (strict or scheme != "BILOU")
    letters = str.maketrans({} if is_known else {"M": "I", "L": "E", "U": "S"})
    mode = {"mode": "strict", "scheme": getattr(schemes, scheme if is_known else "IOBES")}
    rng = np.random.default_rng(list(SPELLINGS).index(spelling))

    def garbled(sentences, share):
        return [
            [str(rng.choice(tags)) if rng.random() < share else t for t in s] for s in sentences
        ]

    def spelt(sentences, spell):
        return [[tag if tag == "O" else spell(tag[0], tag[2:]) for tag in s] for s in sentences]

    def for_seqeval(letter, kind):
        return f"{letter.translate(letters)}-{kind}"

    chunks = [[(rng.choice(kinds), "w" * rng.integers(1, 4)) for _ in range(4)] for _ in range(200)]
    clean = [[tag for _, tag in in_scheme(each, scheme)] for each in chunks]
    both = garbled(clean, 0.05), garbled(clean, rng.uniform(0.2, 1))
    options = {"output_dict": True, "zero_division": 0, **(mode if strict else {})}
    theirs = classification_report(*(spelt(each, for_seqeval) for each in both), **options)
    ours = evaluation(*(spelt(each, SPELLINGS[spelling]) for each in both), strict=strict)
    ours = ours.scores()["entities"]
    assert (ours["scheme"], ours["rule"]) == (scheme, "strict" if strict else "conll")
    for name, found in {"micro avg": ours, **ours["types"]}.items():
        values = [found[key] or 0 for key in ("precision", "recall", "f1", "support")]
        assert values == approx(list(theirs[name].values()))


def test_the_brackets_of_conlleval_are_entities_of_one_word():
    found = evaluation([["[-NP", "]-NP", "O"]], [["B-NP", "B-NP", "O"]]).scores()["entities"]
    assert (found["support"], found["f1"]) == (2, 1)


@pytest.mark.parametrize(
    ("tags", "scheme"),
    [
        ("B-PER I-PER 0 0 0 0", "IOB2"),
        ("B-PER O O O O O O O O O O O O O O O O O o0 PER BPER", "IOB2"),
        ("B-PER O B-PER O B-LOC I-LOC O B-PER O B-PER O B-PER O B-PER E-PER", "IOB2"),
        ("BLOC ILOC O BPER O", "IOB2"),
        ("BE INTJ O SYM", None),
        ("B I B B I", "IOB2"),
        ("B M E S", "BMES"),
        ("I E I I E", None),  # introns and exons
        ("S V O", None),
        ("N O V D A S L E B N V", None),
        ("N-S V N-P V-S", None),
        ("NOUN I-x", None),
    ],
)
def test_which_tags_mark_entities(tags, scheme):
    assert evaluation([tags.split()], [tags.split()]).scheme == scheme


def test_scores_by_tag_agree_with_scikit_learn():
    gold, predicted = np.random.default_rng(0).choice(list("WXYZ"), (2, 50, 2))
    scores = evaluation(gold, predicted).scores()
    theirs = np.transpose(precision_recall_fscore_support(gold.ravel(), predicted.ravel()))
    assert np.array([list(row.values()) for row in scores["tags"].values()]) == approx(theirs)
    assert scores["accuracy"] == (gold == predicted).mean()
    assert scores["sentence_accuracy"] == (gold == predicted).all(axis=1).mean()


@settings(max_examples=150)
@given(arrays(int, st.tuples(st.integers(1, 8), st.integers(1, 8)), elements=st.integers(0, 9)))
def test_cluster_scores_agree_with_scipy_and_scikit_learn(table):
    assume(table.any())
    states, tags = np.divmod(np.repeat(np.arange(table.size), table.ravel()), table.shape[1])
    assigned = table[linear_sum_assignment(table, maximize=True)].sum()
    commonest = sum(np.bincount(tags[states == state]).max() for state in set(states))
    assert clusters.one_to_one(table) == approx(assigned / len(tags))
    assert clusters.many_to_one(table) == approx(commonest / len(tags))
    assert clusters.v_measure(table) == approx(v_measure_score(tags, states), abs=1e-9)


def test_the_bootstrap_draws_whole_sentences():
    """Each sentence is all right or all wrong, so the interval is the binomial one of 400."""
    scores = evaluation([["X"] * 5] * 400, [["X"] * 5] * 300 + [["Y"] * 5] * 100).scores()
    margin = 1.96 * (0.75 * 0.25 / 400) ** 0.5
    expected = {"of": "accuracy", "low": 0.75 - margin, "high": 0.75 + margin}
    assert scores["interval"] == approx(expected, abs=0.006)


def test_a_comparison_is_paired():
    """Two points are inside each system's own interval, but one system is never the worse."""
    gold = [["X"]] * 500
    ours, theirs = (evaluation(gold, [["X"]] * n + [["Y"]] * (500 - n)) for n in (260, 250))
    found = ours.against(theirs)
    assert found["difference"] == approx(0.02) and 0 < found["low"] < 0.02 < found["high"]
    assert found["p_value"] < 0.01 and ours.against(ours)["p_value"] == 1
    assert ours.scores()["interval"]["low"] < theirs.score()


def test_what_is_undefined_is_none_and_untagged_words_are_not_scored():
    scores = evaluation([["B-A", "_"], ["_"]], [["O", "B-A"], ["O"]]).scores()
    assert (scores["sentences"], scores["tokens"]) == (1, 1)
    assert (scores["entities"]["precision"], scores["entities"]["f1"]) == (None, 0)
