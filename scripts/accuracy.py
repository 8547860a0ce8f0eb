"""Train and score every row of the accuracy table, through the real command.

    python scripts/accuracy.py CORPORA [--split dev] [--only TEXT] [--seed N]

On test, the status is 1 if a figure is below its floor.
"""

import argparse
import json
import random
import re
import subprocess
import sys
import tempfile
from bisect import bisect
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import accumulate
from pathlib import Path
from statistics import mean
from typing import Any

import conllu
from english import documents, other_genres
from udtools import udeval

Figures = list[tuple[str, float, float | None]]  # a name, a percentage and its floor
Sentence = list[tuple[str, str]]
AS_JSON = "--documents file --output-format jsonl"
TREEBANKS = ("en_ewt", "fr_sequoia", "wo_wtb", "vi_vtb", "tr_imst")
FILES = {
    "conll2002": {"train": "esp.train", "dev": "esp.testa", "test": "esp.testb"},
    "conll2000": {"train": "train.txt", "dev": "test.txt", "test": "test.txt"},  # it has no dev
    "zh_gsdsimp": {"train": "zh_gsdsimp-ud-train.iob2"},
    "ncbi_disease": {"train": "train.tsv", "dev": "devel.tsv", "test": "test.tsv"},
    "uner_ewt": {"dev": "en_ewt-ud-dev.iob2", "test": "en_ewt-ud-test.iob2"},
}


def hmmtag(*arguments: object) -> str:
    command = [sys.executable, "-m", "hmmtag", *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, encoding="utf-8")
    if result.returncode:
        sys.exit(result.stderr)
    return result.stdout


class Trial:
    """One row's corpus and scratch folder."""

    def __init__(self, corpora: Path, corpus: str, split: str, seed: int, folder: Path) -> None:
        def path(part: str) -> Path:
            name = FILES.get(corpus, {}).get(part, f"{corpus}-ud-{part}.conllu")
            return corpora / corpus / name

        self.train, self.test, self.folder = path("train"), path(split), folder
        self.corpora, self.split, self.seed = corpora, split, seed
        self.model = folder / "model.npz"

    def fit(self, *arguments: object, command: str = "train") -> None:
        hmmtag(command, *arguments, "--seed", self.seed, "-o", self.model)

    def write(self, name: str, text: str) -> Path:
        (self.folder / name).write_text(text, "utf-8")
        return self.folder / name

    def score(self, *options: object, gold: Path | None = None) -> dict[str, Any]:
        return dict(json.loads(hmmtag("eval", gold or self.test, "--json", "-m", *options)))

    def headline(self, *options: object, gold: Path | None = None) -> float:
        scores = self.score(*options, gold=gold)
        return 100 * float(scores["entities"]["f1"] if "entities" in scores else scores["accuracy"])

    def sentences(self) -> list[Sentence]:
        blocks = self.train.read_text("utf-8").strip().split("\n\n")
        return [re.findall(r"(?m)^\d+\t([^\t]*)\t[^\t]*\t([^\t]*)", block) for block in blocks]

    def labelled(self, sentences: list[Sentence]) -> Path:
        rows = ("".join(f"{word}\t{tag}\n" for word, tag in each) + "\n" for each in sentences)
        return self.write("labelled.tsv", "".join(rows))

    def words(self, sentences: list[Sentence]) -> Path:
        """Write the words alone, so that no tag can leak."""
        return self.write(
            "raw.tsv", "".join("".join(f"{w}\n" for w, _ in s) + "\n" for s in sentences)
        )


def supervised(floor: float | None, options: str, trial: Trial) -> Figures:
    trial.fit(trial.train, *options.split())
    return [(options or "HMM", trial.headline(trial.model), floor)]


def every_column(floors: dict[str, float], trial: Trial) -> Figures:
    trial.fit(trial.train, "--column", "all")
    columns = trial.score(trial.model)["columns"].items()
    return [(f"--column all, {k}", 100 * own["accuracy"], floors.get(k)) for k, own in columns]


def bundled(name: str, floor: float, trial: Trial) -> Figures:
    return [(f"bundled {name}", trial.headline(name), floor)]


def bundled_columns(floors: dict[str, float], trial: Trial) -> Figures:
    columns = trial.score("en")["columns"].items()
    return [(f"bundled en, {k}", 100 * own["accuracy"], floors[k]) for k, own in columns]


def bundled_on_brown(trial: Trial) -> Figures:
    """The teacher's text must pay on other genres."""
    gold = trial.write("brown.tsv", other_genres.brown(trial.corpora, trial.split))
    trial.fit(trial.corpora / "en_ewt/en_ewt-ud-train.conllu")
    untaught = trial.headline(trial.model, gold=gold)
    return [
        ("HMM of en_ewt alone", untaught, None),
        ("bundled en-pos", trial.headline("en-pos", gold=gold), untaught + 0.7),
        ("bundled en", trial.headline("en", "--column", "upos", gold=gold), untaught + 0.9),
    ]


def bundled_on_news(floors: tuple[float, float, float], trial: Trial) -> Figures:
    if trial.split == "dev":  # no setting may be chosen on it
        return []
    figures: Figures = []
    cases = {"": str, ", upper case": str.upper, ", lower case": str.lower}
    for (name, recase), floor in zip(cases.items(), floors, strict=True):
        gold = trial.write("news.tsv", other_genres.news(trial.corpora, recase))
        figures.append((f"bundled en-ner{name}", trial.headline("en-ner", gold=gold), floor))
    gold = trial.write("news.tsv", other_genres.news(trial.corpora))
    alone = trial.headline("en-ner", "--no-repeated-names", gold=gold)
    return [*figures, ("bundled en-ner, --no-repeated-names", alone, None)]


def document_tags(trial: Trial, options: str, texts: list[str]) -> list[list[list[str]]]:
    """Tag pre-tokenized documents with `en-ner`."""
    paths = [trial.write(f"{k}.tok", text) for k, text in enumerate(texts)]
    lines = hmmtag("tag", *paths, "-m", "en-ner", *f"{options} {AS_JSON}".split())
    predictions = (json.loads(line)["predicted"] for line in lines.splitlines())
    return [[sentence["tags"] for sentence in each["sentences"]] for each in predictions]


def names_in_novels(floor: float, trial: Trial) -> Figures:
    recall = documents.name_recall(trial.corpora, partial(document_tags, trial, ""))
    return [("bundled en-ner, people's names", recall, floor)]


def bundled_patterns(floors: dict[str, float], trial: Trial) -> Figures:
    texts, gold = documents.worldwide(trial.corpora)
    found = document_tags(trial, "--patterns en", texts)
    return [(f"--patterns en, {k}", documents.span_f1(gold, found, k), floors[k]) for k in floors]


def gazetteers(trial: Trial) -> Figures:
    """A list of the training set's names may cost a point at most. One with new names must gain."""
    dev = trial.train.with_name("devel.tsv")

    def fit_with_names_of(*corpora: Path) -> None:
        text = "".join(corpus.read_text("utf-8") for corpus in corpora)
        entities = re.findall(r"(?m)^.*\tB-.*\n(?:.*\tI-.*\n)*", text)
        names = (re.sub(r"\t.*\n", " ", entity) + "\n" for entity in entities)
        trial.fit(trial.train, "--type", "crf", "--gazetteer", trial.write("names", "".join(names)))

    trial.fit(trial.train, "--type", "crf")
    plain, plain_on_dev = trial.headline(trial.model), trial.headline(trial.model, gold=dev)
    fit_with_names_of(trial.train)
    with_own = trial.headline(trial.model)
    fit_with_names_of(trial.train, dev)
    return [
        ("--gazetteer of train", with_own, plain - 1),
        ("--type crf, on dev", plain_on_dev, None),
        (
            "--gazetteer of train and dev, on dev",
            trial.headline(trial.model, gold=dev),
            plain_on_dev,
        ),
    ]


def induced(floors: tuple[float | None, ...], trial: Trial) -> Figures:
    raw, runs = trial.words(trial.sentences()), []
    for seed in range(3):
        hmmtag("train-unsup", raw, "--states", 17, "--seed", seed, "-o", trial.model)
        runs.append(trial.score(trial.model, gold=trial.train))
    return [
        (
            f"--states 17, {key} on train, mean of 3 seeds",
            100 * mean(run[key] for run in runs),
            floor,
        )
        for key, floor in zip(("many_to_one", "one_to_one", "v_measure"), floors, strict=False)
    ]


def from_dictionary(floor: float | None, trial: Trial) -> Figures:
    sentences = trial.sentences()
    pairs = sorted({f"{word}\t{tag}\n" for sentence in sentences for word, tag in sentence})
    dictionary = trial.write("dictionary.tsv", "".join(pairs))
    trial.fit(trial.words(sentences), "--dictionary", dictionary, command="train-unsup")
    return [("--dictionary of train", trial.headline(trial.model), floor)]


def few_labels(n: int, floor: float, trial: Trial) -> Figures:
    """Raw text must beat the labels alone, and the confidence be within 4 points of the truth."""
    sentences = trial.sentences()
    trial.fit(trial.labelled(sentences[:n]))
    alone = trial.headline(trial.model)
    fit_on_few(trial, sentences, n)
    with_raw = trial.headline(trial.model)
    own = trial.score(trial.model, gold=trial.labelled(sentences[n:]))
    gap = 100 * (own["mean_confidence"] - own["accuracy"])
    return [
        (f"{n} sentences alone", alone, None),
        (f"--labelled {n} sentences, the rest raw", with_raw, max(floor, alone + 0.01)),
        (f"... on that rest, 100 less the gap of {gap:+.2f} in confidence", 100 - abs(gap), 96),
    ]


def few_labels_with_vectors(floor: float, trial: Trial) -> Figures:
    labelled, figures = trial.labelled(trial.sentences()[:100]), Figures()
    for kind in "hmm", "crf":
        trial.fit(labelled, "--type", kind, "--vectors", "multilingual")
        figures.append((f"100 sentences, {kind} with vectors", trial.headline(trial.model), floor))
    return figures


def random_labels(trial: Trial) -> Figures:
    """Label a random sample, with as many words as the first 100 sentences have."""
    sentences = trial.sentences()
    n_words = sum(map(len, sentences[:100]))
    random.Random(trial.seed).shuffle(sentences)
    fit_on_few(trial, sentences, bisect(list(accumulate(map(len, sentences))), n_words))
    return [("--labelled as many words, at random", trial.headline(trial.model), 88.5)]


def fit_on_few(trial: Trial, sentences: list[Sentence], n: int) -> None:
    raw, labelled = trial.words(sentences[n:]), trial.labelled(sentences[:n])
    trial.fit(raw, "--labelled", labelled, command="train-unsup")


def raw_text(word_floor: float | None, sentence_floor: float | None, trial: Trial) -> Figures:
    """Score as the CoNLL 2018 shared task did: from a sentence a line, then from paragraphs."""
    trial.fit(trial.train)
    headers = [s.metadata for s in conllu.parse(trial.test.read_text("utf-8"), fields=["id"])]
    opens = [any(key.startswith(("newpar", "newdoc")) for key in header) for header in headers]
    texts = [header["text"] for header in headers]
    space = " " if 2 * sum(" " in text for text in texts) > len(texts) else ""
    running = "".join(
        ("\n\n" if new else space) + text for new, text in zip(opens, texts, strict=True)
    )

    def f1(text: str, *options: str) -> dict[str, float]:
        tagged = hmmtag(
            "tag",
            trial.write("text.txt", text + "\n"),
            "-m",
            trial.model,
            "--format",
            "text",
            "--output-format",
            "conllu",
            *options,
        )
        # The scorer wants a tree, so hang each word on the one before.
        chained = re.sub(
            r"(?m)^(\d+)((?:\t[^\t]*){5})\t_", lambda m: f"{m[1]}{m[2]}\t{int(m[1]) - 1}", tagged
        )
        gold, system = (
            udeval.load_conllu_file(str(path))
            for path in (trial.test, trial.write("out.conllu", chained))
        )
        return {key: 100 * score.f1 for key, score in udeval.evaluate(gold, system).items()}

    lines, paragraphs = f1("\n".join(texts)), f1(running, "--paragraphs")
    figures: Figures = [
        ("raw lines, word F1", lines["Words"], word_floor),
        ("running text, sentence F1", paragraphs["Sentences"], sentence_floor),
    ]
    if trial.train.suffix == ".conllu":
        figures.append(("running text, UPOS F1", paragraphs["UPOS"], None))
    return figures


def raw_entities(floor: float, trial: Trial) -> Figures:
    """The corpus has no spacing, so its sentences are written out with the usual English one."""
    trial.fit(trial.train, "--type", "crf")
    lines, gold = [], set()
    for line, block in enumerate(trial.test.read_text("utf-8").strip().split("\n\n"), 1):
        text, spans = "", []
        for word, tag in (row.split("\t") for row in block.splitlines()):
            is_glued = not text or text[-1] in "([-/" or word in ")],.;:?%-/"
            is_glued |= word[0].isdigit() and bool(re.fullmatch(r"\d\.", text[-2:]))
            text += word if is_glued else " " + word
            if tag.startswith("B-"):
                spans.append([len(text) - len(word), len(text)])
            elif tag.startswith("I-"):
                spans[-1][1] = len(text)
        lines.append(text + "\n")
        gold |= {(line, start, end) for start, end in spans}
    options = "--format", "text", "--documents", "line", "--output-format", "entities"
    rows = hmmtag("tag", trial.write("text.txt", "".join(lines)), "-m", trial.model, *options)
    found = {tuple(map(int, row)) for row in re.findall(r"(?m)^.*?:(\d+)\t(\d+)\t(\d+)", rows)}
    return [
        ("--type crf", trial.headline(trial.model), None),
        ("the same from raw lines", 200 * len(gold & found) / (len(gold) + len(found)), floor),
    ]


def rows() -> Iterator[tuple[str, Callable[[Trial], Figures]]]:
    for corpus, options, floor in (
        ("en_ewt", "", 94.9),
        ("en_ewt", "--column xpos", 94.4),
        ("wo_wtb", "--column xpos", None),
        ("tr_imst", "--column xpos", None),
        ("fr_sequoia", "", 97.3),
        ("wo_wtb", "", 92.6),
        ("vi_vtb", "", 88.3),
        ("tr_imst", "", 92.3),
        ("tr_imst", "--column upos+feats", 80.5),
        ("conll2002", "", 77.0),
        ("en_ewt", "--type maxent", 95.5),
        ("en_ewt", "--type memm", 95.6),
        ("conll2002", "--type memm", 80.3),
        ("en_ewt", "--type crf", 95.7),
        ("fr_sequoia", "--type crf", 97.9),
        ("wo_wtb", "--type crf", 92.9),
        ("conll2002", "--type crf", 80.5),
        ("tr_imst", "--type crf --vectors multilingual", 93.6),
        ("wo_wtb", "--type crf --vectors multilingual", 92.9),
        ("conll2002", "--type crf --vectors multilingual", 81.5),
        ("conll2000", "--type crf --feature-columns 2", 93.5),
    ):
        yield corpus, partial(supervised, floor, options)
    for corpus, floors in (
        ("en_ewt", {"xpos": 94.4, "feats": 95.4, "lemma": 96.8}),
        ("fr_sequoia", {"feats": 96.0, "lemma": 98.2}),
        ("wo_wtb", {"xpos": 92.4, "feats": 91.0, "lemma": 95.2}),
        ("tr_imst", {"xpos": 92.3, "feats": 85.0, "lemma": 90.5}),
    ):
        yield corpus, partial(every_column, floors)
    yield "en_ewt", partial(bundled, "en-pos", 95.5)
    yield (
        "en_ewt",
        partial(bundled_columns, {"upos": 96.6, "xpos": 96, "feats": 96.6, "lemma": 97.75}),
    )
    yield "brown", bundled_on_brown
    yield "uner_ewt", partial(bundled, "en-ner", 78.5)
    yield "conllpp", partial(bundled_on_news, (87.5, 82, 80))
    yield "litbank", partial(names_in_novels, 93)
    yield "worldwide", partial(bundled_patterns, {"DATE": 92, "MONEY": 80})
    yield "en_ewt", partial(induced, (76, 67, 68))
    yield "fr_sequoia", partial(induced, (78,))
    yield "wo_wtb", partial(induced, (72,))
    yield "en_ewt", partial(from_dictionary, 88)
    yield "en_ewt", partial(few_labels, 500, 88)
    for corpus in TREEBANKS:
        yield corpus, partial(few_labels, 100, 86.5 if corpus == "en_ewt" else 0)
    for corpus, floor in ("en_ewt", 85), ("fr_sequoia", 90), ("tr_imst", 74.5):
        yield corpus, partial(few_labels_with_vectors, floor)
    yield "en_ewt", random_labels
    yield "en_ewt", partial(raw_text, 99.07, 85.9)
    yield "fr_sequoia", partial(raw_text, 99.03, None)
    yield "wo_wtb", partial(raw_text, 99.08, None)
    yield "tr_imst", partial(raw_text, None, None)
    yield "vi_vtb", partial(raw_text, 89.5, None)
    yield "zh_gsdsimp", partial(raw_text, 92.5, None)
    yield "ncbi_disease", partial(raw_entities, 81.0)
    yield "ncbi_disease", gazetteers


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("--split", choices=("dev", "test"), default="test")
    parser.add_argument("--only", default="", help="a pattern for a row's corpus, kind or options")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    def measure(row: tuple[str, Callable[[Trial], Figures]]) -> Figures:
        with tempfile.TemporaryDirectory() as folder:
            return row[1](Trial(options.corpora, row[0], options.split, options.seed, Path(folder)))

    chosen, misses = [row for row in rows() if re.search(options.only, repr(row))], 0
    print("| Corpus | Model | Score | Floor |\n|---|---|---:|---:|")
    with ThreadPoolExecutor(2) as pool:
        for (corpus, _), figures in zip(chosen, pool.map(measure, chosen), strict=True):
            for name, score, floor in figures:
                is_miss = options.split == "test" and floor is not None and score < floor
                limit = f"{floor:.1f}" if floor else ""
                print(
                    f"| {corpus} | {name} | {score:.2f} | {limit}{' MISSED' * is_miss} |",
                    flush=True,
                )
                misses += is_miss
    sys.exit(f"{misses} figures are below their floors" if misses else 0)


if __name__ == "__main__":
    main()
