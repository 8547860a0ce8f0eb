"""What `train` learns of tokenization, on made-up languages."""

import json
import random
from itertools import product

import conllu
import pytest
from conftest import DATA, fails, run
from library import parsed, tag, tokenized, train, with_warnings
from samples import save

import hmmtag
from hmmtag.core.options import ReadRequest
from hmmtag.formats.reader import read_blocks
from hmmtag.pipeline import batching
from hmmtag.storage.files import load

ALPHABETS = {
    "Han": "山水火木金土日月人口手足目耳雨雲風花鳥魚犬馬牛羊",
    "Hiragana": "あいうえおかきくけこさしすせそたちつてとなにぬね",
    "Thai": ["กา", "กิ", "ขู", "คำ", "งู", "จะ", "ชี", "ดู", "ตา", "นี้", "มา", "ยู", "รี", "ลา"],
    "other": "αβγδεζηθικλμνξοπρστυφχψω",
}


def language(alphabet, n_sentences, separator=""):
    """Return sentences of words of one to three letters."""
    rng = random.Random(0)
    lexicon = [separator.join(rng.sample(list(alphabet), rng.randint(2, 3))) for _ in range(40)]
    lexicon += alphabet[:2]
    return [rng.choices(lexicon, k=rng.randint(4, 9)) for _ in range(n_sentences)]


def table(sentences, text=None):
    """A corpus in TSV, with the `# text` line that a function gives."""
    lines = []
    for words in sentences:
        lines += [f"# text = {text(words)}"] if text else []
        lines += [f"{word}\t{'PUNCT' if word in '.。' else 'X'}" for word in words] + [""]
    return "\n".join(lines) + "\n"


def learn(folder, corpus, name="a.tsv", **options):
    return train(save(folder, name, corpus), **options).pipeline


def share_right(pipeline, sentences, separator=""):
    right = [tokenized(pipeline, separator.join(words)) == "|".join(words) for words in sentences]
    return sum(right) / len(right)


@pytest.mark.parametrize("script", ALPHABETS)
def test_a_language_without_spaces_is_learned_with_no_flag(tmp_path, script):
    """A script that elsewhere has spaces must show that it lacks them."""
    sentences = language(ALPHABETS[script], 330)
    corpus = table(([*s, "."] for s in sentences[:300]), "".join if script == "other" else None)
    pipeline = learn(tmp_path, corpus)
    assert pipeline.tokenizer.characters.scripts == (script,)
    assert share_right(pipeline, sentences[300:]) > 0.8


@pytest.fixture(scope="module")
def han(trained, tmp_path_factory):
    """A model, and two of its words."""
    sentences = language(ALPHABETS["Han"], 300)
    corpus = table([*words, "。"] for words in sentences)
    a, b, *_ = (word for words in sentences for word in words if len(word) > 1)
    return trained(save(tmp_path_factory.mktemp("han"), "a.tsv", corpus)), a, b


def test_text_may_mix_scripts(han):
    path, a, b = han
    text = f"{a}{b}。{a}，“{b}！”{a} New York, 3.5 km. It is at https://a.example/x{b}。"
    expected = f"{a}|{b}|。 // {a}|，|“|{b}|！|” // {a}|New|York|,|3.5|km|. // "
    expected += f"It|is|at|https://a.example/x|{b}|。"
    assert tokenized(load(str(path)), text) == expected


def test_a_wrapped_line_of_such_a_language_breaks_no_word(han):
    path, a, b = han
    text = f"{a}{b[0]}\n{b[1:]}{a}。"
    result = run("tag", "-m", path, "--paragraphs", "--output-format", "conllu", stdin=text)
    (sentence,) = conllu.parse(result.out)
    assert [token["form"] for token in sentence] == [a, b, a, "。"]
    assert sentence.metadata["text"] == text.replace("\n", "")


@pytest.mark.parametrize("output", ["conllu", "jsonl"])
def test_a_long_line_without_spaces_is_tagged_in_pieces(han, tmp_path, monkeypatch, output):
    text = "".join("".join(words) + "。" for words in language(ALPHABETS["Han"], 2000))
    path = save(tmp_path, "a.txt", text)
    assert len(text.encode()) > 64 << 10
    expected = tag(han[0], path, output=output)
    monkeypatch.setattr(batching, "PIECE_BYTES", 3000)
    monkeypatch.setattr(batching, "WINDOW_BYTES", 1000)
    (block,) = read_blocks([str(path)], ReadRequest())
    assert len(list(batching.split_long_lines(block, load(str(han[0])).reader))) > 20
    assert tag(han[0], path, output=output) == expected


def test_a_run_with_no_terminator_has_the_limit_of_a_word(han):
    assert "a word of more than 64 KiB" in fails("tag", "-m", han[0], stdin="山" * 30_000)


def test_a_model_says_which_script_it_cannot_split(han):
    thai = "แมวกินปลาทุกวัน"
    assert (
        ":2: warning: the model cannot split Han" in run("tag", stdin="Hi\n我们今天去山上。\n").err
    )
    assert "cannot split Thai" in run("tag", "-m", han[0], stdin=thai).err
    assert not run("tag", "-m", han[0], stdin="山水火木金土日月。").err
    assert not run("tag", stdin="The sign over the old gate says 中华人民共和国 in red.").err
    assert not run("tag", "--format", "tokens", stdin=thai).err


@pytest.mark.parametrize("kind", ["characters", "syllables"])
def test_update_and_borrowing_keep_a_segmenter(trained, tmp_path, kind):
    separator = " " if kind == "syllables" else ""
    sentences = language(ALPHABETS["other" if separator else "Han"], 200, separator)
    first, second = (
        save(tmp_path, f"{k}.tsv", table([*s, "."] for s in sentences[k::2])) for k in (0, 1)
    )
    both = trained(first, second)
    assert trained(second, "--update", trained(first)).read_bytes() == both.read_bytes()
    borrower = load(str(trained(DATA / "sample.tsv", "--tokenizer", both)))
    assert share_right(borrower, sentences[:30], separator) > 0.8


def test_words_may_hold_spaces(tmp_path):
    sentences = language(["".join(s) for s in product("bdlmnt", "aôưi")], 330, " ")
    pipeline = learn(tmp_path, table([*words, "."] for words in sentences[:300]), type="crf")
    assert share_right(pipeline, sentences[300:], " ") > 0.8

    word = next(word for word in sentences[0] if " " in word)
    spread = word.replace(" ", "\u200b \n\t")
    path = save(tmp_path, "a.txt", f"{spread}, {word}.")
    options = {"paragraphs": True, "format": "text"}
    assert json.loads(tag(pipeline, path, output="jsonl", **options))["words"][0] == spread
    assert tag(pipeline, path, **options).decode().startswith(f"{word}\tX\n,")
    assert "will not read back" in with_warnings(tag, pipeline, path, output="slash", **options)[1]


NOUNS = ["".join(letters) for letters in product("bcdfg", "aeiou", "lmnr")]


@pytest.mark.parametrize("name", ["a.tsv", "a.conllu"])
def test_text_lines_show_the_spacing(tmp_path, name):
    """This corpus splits after a hyphen, and writes `de le` as `du`."""
    sentences = [[f"{noun}-", "ka", "de", "le", noun, "."] for noun in NOUNS]
    corpus = table(sentences, lambda words: f"{words[0]}ka du {words[4]}.")
    if name == "a.conllu":
        row = "{}\t{}\t_\tX" + "\t_" * 6 + "\n"
        corpus = "".join(
            f"# text = {words[0]}ka du {words[4]}.\n"
            + "".join(row.format(*each) for each in enumerate(words, 1))
            + "\n"
            for words in sentences
        )
    pipeline = with_warnings(learn, tmp_path, corpus, name)[0]
    assert tokenized(pipeline, "zuz-ka du zuz.") == "zuz-|ka|de|le|zuz|."


def test_a_text_line_that_does_not_fit_teaches_nothing(tmp_path):
    sentences = [[f"{noun}-", "ka", "."] for noun in NOUNS]
    pipeline = learn(tmp_path, table(sentences, lambda words: f"{words[0]}ka and more."))
    assert not pipeline.learned_tokenizer


def test_a_corpus_without_spacing_shows_its_punctuation_rules(tmp_path):
    sentences = [
        [noun, f"{k}%", f"{noun}/{noun}", str(k), ".", "5", "."] for k, noun in enumerate(NOUNS)
    ]
    pipeline = learn(tmp_path, table(sentences))
    assert tokenized(pipeline, "777% zu/zo 9.75 x-ray") == "777%|zu/zo|9|.|75|x-ray"


@pytest.mark.parametrize(("title", "expected"), [(["Zg."], "Zg."), (["Zg", "."], "Zg|.")])
def test_an_abbreviation_keeps_its_period_if_the_corpus_does(tmp_path, title, expected):
    pipeline = learn(tmp_path, table([noun, *title, noun.title(), noun, "."] for noun in NOUNS))
    assert tokenized(pipeline, "bal Zg. Zuz bal. Zuz") == f"bal|{expected}|Zuz|bal|. // Zuz"


def test_a_multiword_token_is_decided_in_its_context(tmp_path):
    """`des` is one word after a verb in -ait, and else two."""
    row, corpus = "{}\t{}\t_\t{}" + "\t_" * 5 + "\t{}\n", ""
    for noun, is_verb in product(NOUNS, (False, True)):
        rows = [(1, noun + "ait", "VERB", "_"), (2, "des", "DET", "_")]
        if not is_verb:
            rows = [(1, noun, "NOUN", "_"), ("2-3", "des", "_", "_")]
            rows += [(2, "de", "ADP", "_"), (3, "les", "DET", "_")]
        k = rows[-1][0]
        rows += [(k + 1, noun, "NOUN", "SpaceAfter=No"), (k + 2, ".", "PUNCT", "_")]
        corpus += "".join(row.format(*each) for each in rows) + "\n"
    pipeline = learn(tmp_path, corpus, "a.conllu")
    found = tokenized(pipeline, "zuzait des bal, zur des bal.")
    assert found == "zuzait|des|bal|,|zur|de|les|bal|."
    assert parsed(pipeline, "zur des").spacing.surface.tolist() == ["zur", "des", "des"]


def test_a_misspelt_token_is_not_learned_as_multiword(tmp_path):
    """Half the nouns are seen with the clitic `ko`, but only one of the plurals is split."""
    stems = ["".join(letters) for letters in product("bdfgl", "aeiou", "mnrt")]
    readings = [(stem + "s",) for stem in stems if stem != "ban"]
    readings += [(stem, "ko") for stem in stems[::2]]
    readings += [("ban", "s"), ("Zu", "s"), *[("zus",)] * 3, *[("vo", "ns")] * 3]
    row, corpus = "{}\t{}\t_\t{}" + "\t_" * 5 + "\t{}\n", ""
    for words in readings:
        rows = [("1-2", "".join(words), "_", "SpaceAfter=No")] if len(words) > 1 else []
        rows += [
            (k, word, "X", "_" if rows else "SpaceAfter=No") for k, word in enumerate(words, 1)
        ]
        rows.append((len(words) + 1, ".", "PUNCT", "_"))
        corpus += "".join(row.format(*each) for each in rows) + "\n"
    found = tokenized(learn(tmp_path, corpus, "a.conllu"), "Zus bans xubans xumko vons")
    assert found == "Zus|bans|xubans|xum|ko|vo|ns"


def raw_text():
    """A language with a title, ordinals, and a verb that always ends its sentence."""
    rng, lines = random.Random(0), []
    for _ in range(300):
        sentences = []
        for _ in range(3):
            words = [rng.choice(["Die", "Er", "Wir"]), *rng.choices(NOUNS, k=5)]
            words += rng.choices(["die", "er", "wir"], k=2)
            if rng.random() < 0.1:
                words += [rng.choice(["Obst.", f"{rng.randint(1, 9)}."]), rng.choice(NOUNS).title()]
            sentences.append(" ".join([*words, rng.choice(["dedi", rng.choice(NOUNS)])]) + ".")
        lines.append(" ".join(sentences) + "\n")
    return "".join(lines)


@pytest.mark.parametrize("kind", ["hmm", "naive-bayes", "maxent", "crf"])
def test_raw_text_shows_the_abbreviations_to_any_type(tmp_path, kind):
    model = tmp_path / "m.npz"
    run(
        "train",
        DATA / "sample.tsv",
        "--type",
        kind,
        "--unlabelled",
        "-",
        "-o",
        model,
        stdin=raw_text(),
    )
    found = tokenized(load(str(model)), "Er Obst. Zuz 7. Zuz dedi. Zuz")
    assert found == "Er|Obst.|Zuz|7|.|Zuz|dedi|. // Zuz"


def test_what_raw_text_showed_outlasts_an_update_and_reaches_a_borrowed_tokenizer(tmp_path):
    corpus, raw = DATA / "sample.tsv", save(tmp_path, "raw.txt", raw_text())
    first = hmmtag.train(corpus, unlabelled=[raw])
    updated = hmmtag.train(corpus, update=first)
    borrower = hmmtag.train(corpus, tokenizer="en-pos", unlabelled=[raw])
    counts = [
        len(t.annotate("Er Obst. Zuz").sentences) for t in (hmmtag.train(corpus), updated, borrower)
    ]
    assert counts == [2, 1, 1]


def test_a_small_text_takes_nothing_from_a_borrowed_tokenizer(tmp_path):
    raw = save(tmp_path, "raw.txt", "We go if it is fine.\n" * 9)
    borrower = hmmtag.train(DATA / "sample.tsv", tokenizer="en-pos", unlabelled=[raw])
    assert len(borrower.annotate("We left the U.S. If so, good.").sentences) == 2
