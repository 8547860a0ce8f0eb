import json
import math
import random

import pytest
from conftest import BUNDLE, DATA, fails, run
from pytest import approx

SAMPLE = DATA / "sample.tsv"


def logs(*options, **more):
    return [
        float(line.split("\t")[0]) for line in run("likelihood", *options, **more).out.splitlines()
    ]


def test_fluent_text_ranks_above_shuffled_words_and_gibberish():
    fluent = [
        "The old dog sleeps in the garden .",
        "We have never been to a better restaurant .",
        "She said that the price of oil would rise .",
    ]
    rng, lines = random.Random(0), []
    for words in map(str.split, fluent):
        gibberish = ["".join(rng.choices("qxzkjvw", k=len(word))) for word in words]
        lines += [words, gibberish, *(rng.sample(words, len(words)) for _ in range(3))]
    found = logs("--format", "tokens", stdin="\n".join(map(" ".join, lines)))
    for k in range(0, len(lines), 5):
        assert found[k] > max(found[k + 2 : k + 5]) and min(found[k + 2 : k + 5]) > found[k + 1]


def test_the_joint_is_the_words_plus_the_conditional():
    joint, words, conditional = (
        logs(SAMPLE, "--of", of) for of in ("joint", "words", "conditional")
    )
    assert joint == approx([a + b for a, b in zip(words, conditional, strict=True)])
    assert all(map(math.isfinite, joint)) and max(conditional) < 0


def test_text_gets_a_line_for_each_line_and_json_adds_them_up():
    text = "It rains. We stay in.\n\nA zorblat\n"
    first, blank, last = run("likelihood", stdin=text).out.splitlines()
    (one, _, words), (two, perplexity, _) = first.split("\t"), last.split("\t")
    assert (words, blank) == ("It rains . We stay in .", "")
    assert float(perplexity) == approx(math.exp(-float(two) / 3))
    total = float(one) + float(two)
    assert json.loads(run("likelihood", "--json", stdin=text).out) == approx(
        {"sentences": 3, "tokens": 9, "unknown_tokens": 1}
        | {"log_likelihood": total, "perplexity": math.exp(-total / 12)}
    )


@pytest.mark.parametrize(("text", "expected"), [("they swim", None), ("", 0)])
def test_json_has_null_for_what_is_not_finite(text, expected):
    found = json.loads(run("likelihood", "--json", "-m", BUNDLE / "they-fish.json", stdin=text).out)
    assert (found["log_likelihood"], found["perplexity"]) == (expected, None)


def test_a_discriminative_model_gives_only_the_conditional(trained):
    model = trained(SAMPLE, "--type", "memm")
    assert "--of conditional" in fails("likelihood", SAMPLE, "-m", model)
    assert all(-5 < log < 0 for log in logs(SAMPLE, "-m", model, "--of", "conditional"))


def test_tags_that_the_model_lacks():
    rare, wrong = "The\tDET\ndog\tNOUN\nran\tRAN\n", "The\tDT\ndog\tNN\n"
    assert logs("--of", "tags", stdin=rare) == logs("--of", "joint", stdin=rare) == [-math.inf]
    assert "--column" in fails("likelihood", "--of", "joint", stdin=wrong)
