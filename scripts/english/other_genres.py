"""Gold text unlike the bundled models' own, put into their tags. Each function returns TSV."""

import re
from collections.abc import Callable
from pathlib import Path

# Brown's tags that mean one universal tag, or nearly. Other words are not scored.
BROWN_TAGS = {
    "ADJ": "jj jjr jjs jjt od",
    "ADP": "in",
    "ADV": "rb rbr rbt ql wrb",
    "AUX": "md be bed bedz beg bem ben ber bez",
    "CCONJ": "cc",
    "DET": "at",
    "NOUN": "nn nns",
    "NUM": "cd",
    "PART": "to *",
    "PRON": "ex pn pp$ pp$$ ppl ppls ppo pps ppss wp$ wpo wps",
    "PROPN": "np nps",
    "PUNCT": ". , : -- ( ) `` '' '",
    "VERB": "vb vbd vbg vbn vbz",
}
UNIVERSAL = {tag: upos for upos, tags in BROWN_TAGS.items() for tag in tags.split()}


def brown(corpora: Path, split: str) -> str:
    """Its files take turns as dev and test. Clitics and quotes are written as in the treebank."""
    rows = []
    for path in sorted(corpora.glob("brown/c[a-r][0-9][0-9]"))[split == "test" :: 2]:
        for line in filter(str.strip, path.read_text("utf-8").splitlines()):
            for word, _, tag in (each.rpartition("/") for each in line.split()):
                pieces = re.sub(
                    r"(?<=\w)(n't|'[a-z]+)$", r" \1", re.sub("``|''", '"', word)
                ).split()
                upos = UNIVERSAL.get(tag, "_") if len(pieces) == 1 else "_"
                rows += [f"{piece}\t{upos}\n" for piece in pieces]
            rows.append("\n")
    return "".join(rows)


def news(corpora: Path, recase: Callable[[str], str] = str) -> str:
    """CoNLL++, with its documents, and with MISC as O."""
    rows = []
    for cells in map(str.split, (corpora / "conllpp/conllpp.txt").read_text("utf-8").split("\n")):
        if not cells:
            rows.append("\n")
            continue
        word = cells[0] if cells[0] == "-DOCSTART-" else recase(cells[0])
        rows.append(f"{word}\t{'O' if cells[-1].endswith('MISC') else cells[-1]}\n")
    return "".join(rows)
