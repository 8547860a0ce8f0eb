"""Make the fixtures of a model format version: a small model of each type, and their answers.

    python scripts/fixtures.py HMMTAG tests/fixtures/vN

HMMTAG is the command of a build that writes that version. Models that the folder already has stay
as they are. The corpus is a made-up language, noisy on purpose: every feature gets some weight,
and every limit on a length or a count has words on both sides of it.
"""

import hashlib
import json
import random
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

TAGS = ["ADJ", "ADP", "ADV", "AUX", "DET", "NOUN", "NUM", "PART", "PRON", "PROPN", "PUNCT", "VERB"]
TYPES = ["ART", "EVT", "LAW", "LOC", "ORG", "PER", "PRO"]
# Words of one tag, from frequent to rare, so that their other tags straddle any pruning ratio
UNAMBIGUOUS = list(zip(["the", "of", "is", "to", "and", "not", "it", "two"], TAGS, strict=False))
UNAMBIGUOUS_WEIGHTS = [1 / rank for rank in range(1, len(UNAMBIGUOUS) + 1)]
PUNCTUATION = "-'./,:"
MODELS = {
    "noisy-hmm.npz": "train tags.conllu",
    "noisy-characters.npz": "train unspaced.conllu --type naive-bayes",
    "noisy-syllables.npz": "train syllables.tsv --type naive-bayes --unlabelled raw.txt",
    "noisy-clitics.npz": "train clitics.conllu --type naive-bayes",
    "noisy-contractions.npz": "train contractions.conllu --type naive-bayes",
    "noisy-laplace.npz": "train entities.tsv --smoothing laplace --alpha 0.01",
    "noisy-tables.json": "train few.tsv --smoothing laplace --order 1",
    "noisy-maxent.json": "train few.tsv --type maxent",
    "noisy-memm.npz": "train tags.tsv --type memm --unlabelled tags.tsv",
    "noisy-sure.npz": "train sure.tsv --type crf",
    "noisy-crf.npz": "train entities.tsv --type crf --feature-columns 2 --gazetteer names.txt",
    "calibrated.npz": "train-unsup tags.tsv --labelled few.tsv --smoothing laplace",
    "voting.npz": "train sure.tsv --type naive-bayes --smoothing laplace --repeated-names",
    "columns.npz": "train columns.conllu --column all --type naive-bayes",
    "lexicon.json": "train columns.conllu --column upos,lemma --order 1 --lexicon lexicon.tsv",
    "gaps.npz": "train unpunctuated.tsv --type naive-bayes",
    "subwords.npz": "train columns.conllu --column upos,feats --vectors multilingual",
    "subwords-crf.npz": "train few.tsv --type crf --vectors multilingual",
    "listed-vectors.json": "train few.tsv --type memm --vectors vectors.txt",
    "large.npz": "train tags.tsv --weight tags.tsv=1000",  # so it has precomputed tables
}

Sentence = list[tuple[str, str, str]]  # of a word, its tag and its entity tag


class Language:
    def __init__(self) -> None:
        self.rng = random.Random(0)
        self.common = [self.letters(size) for size in (1, 2, 2, 2, 3, 3, 3, 4, 5, 6, 6, 7) * 2]
        self.suffixes = [self.letters(size) for size in (1, 2, 3, 3, 6, 7)]
        self.long = [self.letters(size) for size in (11, 12, 13, 14, 19, 20, 21, 24)]
        self.names = [self.rng.choices(self.common, k=size) for size in (1, 2, 3, 7, 8, 9) * 2]

    def letters(self, size: int) -> str:
        return "".join(self.rng.choices("abdeiklmou", k=size))

    def word(self) -> str:
        rng = self.rng
        word = rng.choice(self.common)
        if rng.random() < 0.4:
            word += rng.choice([*self.suffixes, self.letters(rng.randint(1, 8))])
        return word.title() if rng.random() < 0.15 else word

    def tag(self, word: str) -> str:
        """A word's own tag for the most part, and else any."""
        own = TAGS[sum(word[-2:].encode()) % len(TAGS)]
        return own if self.rng.random() < 0.6 else self.rng.choice(TAGS)

    def sentence(self) -> Sentence:
        rng, sentence = self.rng, []
        for _ in range(rng.randint(2, 6)):
            words = [self.word() for _ in range(rng.randint(1, 3))]
            if rng.random() < 0.15:
                words = rng.choice(self.names)
            prefixes = "S" if len(words) == 1 else "B" + "I" * (len(words) - 2) + "E"
            kind = rng.choice(TYPES) if rng.random() < 0.5 else None
            for word, prefix in zip(words, prefixes, strict=True):
                sentence.append((word, self.tag(word), f"{prefix}-{kind}" if kind else "O"))
            if rng.random() < 0.7:
                sentence.append((*rng.choices(UNAMBIGUOUS, UNAMBIGUOUS_WEIGHTS)[0], "O"))
        return sentence

    def pieces(self) -> list[str]:
        """Pieces that stand together with no space."""
        rng, pieces = self.rng, []
        for _ in range(rng.randint(1, 2)):
            piece = rng.choice(rng.choice([self.common, self.long]))
            pieces += [piece.title() if rng.random() < 0.3 else piece, rng.choice(PUNCTUATION)]
        return pieces if rng.random() < 0.6 else pieces[:-1]

    def conllu(self, sentence: Sentence) -> str:
        """Add strings that are split at random, for the tokenizer to learn from."""
        rows = [(word, tag, "_") for word, tag, _ in sentence]
        for _ in range(4):
            words = [""]
            for piece in self.pieces():
                if words[-1] and self.rng.random() < 0.5:
                    words.append("")
                words[-1] += piece
            split = [(word, self.tag(word), "SpaceAfter=No") for word in words]
            split[-1] = (*split[-1][:2], "_")
            at = self.rng.choice([0, len(rows)])
            rows[at:at] = split
        return "".join(conllu_row(k, *row) for k, row in enumerate(rows, 1)) + "\n"

    def unspaced(self, sentence: Sentence) -> str:
        rows = enumerate(sentence, 1)
        return "".join(conllu_row(k, w, tag, "SpaceAfter=No") for k, (w, tag, _) in rows) + "\n"

    def with_clitics(self, sentence: Sentence) -> str:
        """Split the first letter from each longer word."""
        rows = []
        for word, tag, _ in [*sentence, (".", "PUNCT", "")]:
            clitic = [(word[0], "ADP", "SpaceAfter=No")] * (len(word) > 3)
            rows += [*clitic, (word[len(clitic) :], tag, "_")]
        return "".join(conllu_row(k, *row) for k, row in enumerate(rows, 1)) + "\n"

    def syllables(self) -> Sentence:
        """Words of up to seven syllables, some of which recur."""
        rng = self.rng
        words = [rng.choice(self.names) for _ in range(2)]
        words += [rng.choices(self.common + self.long, k=rng.randint(1, 2)) for _ in range(6)]
        rng.shuffle(words)
        return [(" ".join(word).capitalize(), self.tag(word[0]), "") for word in words]

    def with_multiword_tokens(self) -> str:
        """Any common word may be a multiword token here."""
        lines, k = [], 1
        for _ in range(10):
            *pieces, last = self.rng.choice([self.pieces(), [self.rng.choice(self.common)]])
            for piece in pieces:
                lines.append(conllu_row(k, piece, "X", "SpaceAfter=No"))
                k += 1
            if not pieces and last in self.common and self.rng.random() < 0.5:
                lines += [conllu_row(f"{k}-{k + 1}", last, "_"), conllu_row(k, "x", "ADP")]
                k += 1
            lines.append(conllu_row(k, last, "DET"))
            k += 1
        return "".join(lines) + "\n"

    def analysed(self, sentence: Sentence) -> str:
        """Give each word an XPOS, FEATS and a lemma, which follow in part from its letters."""
        rows = []
        for k, (word, tag, _) in enumerate(sentence, 1):
            case = "Case=" + self.rng.choice([word[-1], word[-1], "x"]).upper()
            lemma = self.rng.choice([word[:-2] or word, word.lower()[:4] + "a", word[2:] or word])
            cells = k, word, lemma, tag, f"{tag}{len(word) % 2}", f"{case}|Size={len(word) // 4}"
            rows.append("\t".join(map(str, [*cells, *"____"])) + "\n")
        return "".join(rows) + "\n"


def conllu_row(number: object, word: str, tag: str, misc: str = "_") -> str:
    blanks = "\t_" * 5
    return f"{number}\t{word}\t_\t{tag}{blanks}\t{misc}\n"


def table(sentences: list[Sentence], width: int) -> str:
    return "".join("".join("\t".join(row[:width]) + "\n" for row in s) + "\n" for s in sentences)


def write_corpora(scratch: Path, fixtures: Path) -> None:
    """Write what the models learn from, and the inputs that they answer unless those exist."""
    language = Language()
    sentences = [language.sentence() for _ in range(120)]
    (scratch / "tags.conllu").write_text("".join(map(language.conllu, sentences)))
    (scratch / "tags.tsv").write_text(table(sentences, 2))
    (scratch / "few.tsv").write_text(table(sentences[:6], 2))
    (scratch / "entities.tsv").write_text(table(sentences, 3))
    clean = [
        [(word, "S-PER" if word.istitle() else "O", "") for word, _, _ in s] for s in sentences
    ]
    (scratch / "sure.tsv").write_text(table(clean, 2))  # no noise, so its scores lie far apart
    (scratch / "names.txt").write_text("".join(" ".join(name) + "\n" for name in language.names))
    english = [[(word, "PROPN", "") for word in ["Nora", "sailed", "to", "Port", "Leith", "."]]]
    lines = (" ".join("".join(language.pieces()) for _ in range(10)) for _ in range(120))
    inputs = {
        "input.tsv": table([language.sentence() for _ in range(30)] + english, 2),
        "input.txt": "\n".join([*lines, "Mira Voss didn't watch the boats. L'ézo du zuzo.\n"]),
    }
    for name, text in inputs.items():
        if not (fixtures / name).exists():
            (fixtures / name).write_text(text, "utf-8")
    (scratch / "unspaced.conllu").write_text("".join(map(language.unspaced, sentences[:80])))
    (scratch / "syllables.tsv").write_text(table([language.syllables() for _ in range(40)], 2))
    (scratch / "contractions.conllu").write_text(
        "".join(language.with_multiword_tokens() for _ in range(150))
    )
    (scratch / "columns.conllu").write_text("".join(map(language.analysed, sentences[:15])))
    (scratch / "unpunctuated.tsv").write_text(
        table([[*s[:5], ("amen", "X", "")] if k % 3 else s for k, s in enumerate(sentences)], 2)
    )
    words = sorted({row.split("\t")[0] for row in inputs["input.tsv"].split("\n") if row})
    forms = (f"{word}\t{word[:3]}\t{TAGS[k % 12] * (k % 2)}\n" for k, word in enumerate(words))
    (scratch / "lexicon.tsv").write_text("".join(forms))
    vectors = (f"{word} {len(word)} {sum(word.encode()) % 7} {ord(word[0])}\n" for word in words)
    (scratch / "vectors.txt").write_text("".join(vectors))
    (scratch / "clitics.conllu").write_text("".join(map(language.with_clitics, sentences[:20])))
    (scratch / "raw.txt").write_text(inputs["input.txt"], "utf-8")


def answers(hmmtag: str, model: Path, fixtures: Path) -> dict[str, Any]:
    """Ask what tests/storage/test_released.py asks."""

    def ask(command: str, name: str, *options: str) -> list[str]:
        arguments = [hmmtag, command, str(fixtures / name), "-m", str(model), *options]
        done = subprocess.run(arguments, capture_output=True, encoding="utf-8")
        return done.stdout.splitlines()

    def records(name: str, *options: str) -> list[dict[str, Any]]:
        return [json.loads(line) for line in ask("tag", name, "--output-format", "jsonl", *options)]

    tagged, raw = records("input.tsv", "--confidence"), records("input.txt")
    trellises = "\n".join(ask("explain", "input.tsv"))
    shown = re.findall(r"(?m)^[*g ] \S.*  [\d.e-]+$", trellises)
    hidden = re.findall(r"(?m)^  and (\d+) more$", trellises)
    columns = [record["columns"] for record in tagged if "columns" in record]
    finer = {"columns": hashlib.sha256(json.dumps(columns).encode()).hexdigest()} if columns else {}
    return finer | {
        "tags": " ".join(tag for record in tagged for tag in record["tags"]),
        "confidence": [round(value, 10) for record in tagged for value in record["confidence"]],
        "candidates": len(shown) + sum(map(int, hidden)),
        # These two are empty for a model that cannot give them.
        "logs": [round(float(line.split("\t")[0]), 10) for line in ask("likelihood", "input.tsv")],
        "cuts": raw and hashlib.sha256(json.dumps([r["words"] for r in raw]).encode()).hexdigest(),
    }


def main(hmmtag: str, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        write_corpora(Path(scratch), folder.parent)
        for name, command in MODELS.items():
            if not (folder / name).exists():
                training = [hmmtag, *command.split(), "-q", "-o", str(folder / name)]
                subprocess.run(training, cwd=scratch, check=True)
    models = sorted(path for path in folder.iterdir() if path.name != "answers.json")
    lines = (
        f'"{path.name}": {json.dumps(answers(hmmtag, path, folder.parent))}' for path in models
    )
    (folder / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(str(Path(sys.argv[1]).absolute()), Path(sys.argv[2]).absolute())
