"""The normalised look-up, and text of a kind that the corpus lacks."""

import json

import pytest
from conftest import corpus, run
from inflection import changed, rows, treebank

import hmmtag
from hmmtag.core.batch import Batch
from hmmtag.core.columns import UNIVERSAL_TAGS

GREEK = "Η/DET γάτα/NOUN είναι/AUX στην/ADP Αθήνα/PROPN ./PUNCT η/DET η/DET"
TURKISH = "ılık/ADJ ilik/NOUN kapı/NOUN İzmir/PROPN"
FRENCH = "l’/DET été/NOUN peut-être/ADV a/AUX à/ADP"
RUSSIAN = "он/PRON читал/VERB книги/NOUN"


def tagger_of(slashed, **options):
    return hmmtag.train([[tuple(pair.split("/")) for pair in slashed.split()]], **options)


@pytest.mark.parametrize(
    ("known", "text", "seen"),
    [
        (GREEK, "Η ΓΑΤΑ ΕΙΝΑΙ ΣΤΗΝ ΑΘΗΝΑ .", "η γάτα είναι στην Αθήνα ."),
        (GREEK, "η γάτα ΕΙΝΑΙ στην ΕΕ , Η ΝΑΣΑ είναι", "η γάτα είναι στην ΕΕ , Η ΝΑΣΑ είναι"),
        (TURKISH, "ILIK İLİK İZMİR İZMİR'DE KIZ", "ılık ilik İzmir İzmir'de kız"),
        (FRENCH, "l' été peut‑être l´x", "l’ été peut-être l´x"),
        (FRENCH, "L' ETE A À #ETE B52", "l’ été a à #ETE B52"),
        (RUSSIAN, "он чита́л стихи́", "он читал стихи"),
    ],
)
def test_a_word_is_seen_as_the_known_word_that_it_is_a_variant_of(known, text, seen):
    normalizer = tagger_of(known)._pipeline.model.normalized
    for _ in "computed", "cached":
        assert normalizer(Batch.of([text.split()])).words.tolist() == seen.split()


@pytest.mark.parametrize("kind", ["hmm", "crf"])
def test_capitals_cost_no_column_anything_and_stay_in_the_output(trained, tmp_path, kind):
    (tmp_path / "train.conllu").write_text(text := treebank(100))
    model = trained(tmp_path / "train.conllu", "--column", "all", "--type", kind)
    upper = changed(text, lambda row: [row[0], row[1].upper(), *row[2:]])
    usual, found = (rows(run("tag", "-m", model, stdin=each).out) for each in (text, upper))
    assert [row[1] for row in found] == [row[1].upper() for row in usual]
    assert sum(a[2:] == b[2:] for a, b in zip(usual, found, strict=True)) > 0.98 * len(usual)


def test_turkish_lemmas_lose_under_five_points_in_capitals(trained, tmp_path):
    model, (test,) = (
        trained(*corpus("tr_imst/*-train.*"), "--column", "all"),
        corpus("tr_imst/*-test.*"),
    )
    upper = changed(
        test.read_text("utf-8"), lambda r: [r[0], r[1].replace("i", "İ").upper(), *r[2:]]
    )
    (tmp_path / "upper.conllu").write_text(upper, "utf-8")
    usual, found = (
        json.loads(run("eval", path, "-m", model, "--json").out)["columns"]["lemma"]["accuracy"]
        for path in (test, tmp_path / "upper.conllu")
    )
    assert found > usual - 0.05


def test_a_textbook_model_and_a_dictionary_see_the_words_as_they_are(tmp_path):
    with pytest.raises(hmmtag.Error, match="probability 0"):
        tagger_of(RUSSIAN, smoothing="none").tag(["ОН", "ЧИТАЛ", "КНИГИ"])
    tagger_of(RUSSIAN).save(tmp_path / "m.npz")
    (tmp_path / "words").write_text("ЧИТАЛ\tNOUN\n", "utf-8")
    options = "-m", "m.npz", "--dictionary", "words", "--output-format", "slash"
    assert run("tag", *options, stdin="ОН ЧИТАЛ", cwd=tmp_path).out == "ОН/PRON ЧИТАЛ/NOUN\n"


def test_explain_shows_the_path_that_tag_takes(tmp_path):
    tagger_of(GREEK).save(tmp_path / "m.npz")
    out = run("explain", "-m", tmp_path / "m.npz", "--json", stdin="Η ΓΑΤΑ ΕΙΝΑΙ").out
    assert '"known": false' not in out and "ΓΑΤΑ" in json.dumps(json.loads(out), ensure_ascii=False)


def test_a_gazetteer_matches_the_same_variants(tmp_path):
    (tmp_path / "names").write_text("Αθήνα\nDiyarbakır İli\nМосква\nO'Hara\n", "utf-8")
    text = "ΑΘΗΝΑ , DİYARBAKIR İLİ , Москва́ , O´Hara , αθηνα"
    options = "--gazetteer", f"X={tmp_path / 'names'}", "--output-format", "entities"
    found = run("tag", "--format", "tokens", *options, stdin=text).out.splitlines()
    assert [row.split("\t")[-1] for row in found] == text.split(" , ")[:4]


@pytest.mark.parametrize("kind", ["hmm", "crf"])
def test_numbers_and_punctuation_get_their_universal_tags(kind):
    tags = [tag for tag in UNIVERSAL_TAGS if tag not in ("NUM", "PUNCT")]
    tagger = tagger_of(" ".join(f"{tag.lower()}/{tag} {tag[0]}/{tag}" for tag in tags), type=kind)
    found = tagger.tag(["noun", "1,200.5", "«", "verb", "?!", "٣"])
    assert [tag for _, tag in found] == ["NOUN", "NUM", "PUNCT", "VERB", "PUNCT", "NUM"]
    assert "PUNCT" not in tagger_of(RUSSIAN).tags  # whose tags may be anyone's


@pytest.mark.parametrize(
    ("text", "script"),
    [
        ("Good morning.\nАна чита књигу.", "Cyrillic"),
        ("यह एक वाक्य है", "Devanagari"),
        ("Москва is a city, and Αθήνα is another.", None),
        ("α", None),
        ("Ｈｅｌｌｏ 𝐦𝐲 𝐟𝐫𝐢𝐞𝐧𝐝", None),
    ],
)
def test_a_sentence_in_an_unseen_script_draws_one_warning(text, script):
    warnings = run("tag", "--format", "text", stdin=f"{text}\n{text}").err.splitlines()
    assert len(warnings) == bool(script) and all(f"seen {script} script" in w for w in warnings)
