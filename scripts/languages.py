"""Print the table of docs/languages.md, by installing each model whose files are at hand.

    python scripts/languages.py CORPORA

Those are CORPORA/ud/CODE and CORPORA/ner/CODE, or a treebank's own folder, and may be compressed.
Where the training file is missing, the development file stands in.
"""

import lzma
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import groupby
from pathlib import Path

from hmmtag.core.errors import collect_warnings
from hmmtag.storage.catalogue import PinnedFile, PublicCorpus, corpora
from hmmtag.streams.download import blob_id
from hmmtag.tasks.install import InstallCallbacks, install
from hmmtag.training.progress import silent

QUIET = InstallCallbacks(lambda message: None, lambda pieces, name, size: pieces, silent)


def find(folder: Path, corpus: PublicCorpus, part: str) -> Path | None:
    own = folder.glob(f"{'ner' if corpus.types else 'ud'}/{corpus.code}/*{part}.*")
    named = [] if corpus.types else folder.glob(f"*/{corpus.train.name.replace('train', part)}")
    return next(iter([*own, *named]), None)


def mirrored(path: Path, corpus: PublicCorpus, file: PinnedFile, mirror: Path) -> PinnedFile:
    copy = mirror / corpus.url_path(file)
    copy.parent.mkdir(parents=True, exist_ok=True)
    data = path.read_bytes()
    copy.write_bytes(lzma.decompress(data) if path.suffix == ".xz" else data)
    return file._replace(blob=blob_id(str(copy)))


def measured(folder: Path, corpus: PublicCorpus, mirror: Path) -> tuple[list[str], str]:
    """Return the model's columns and its score, or nothing if the files are missing."""
    train, dev, test = (find(folder, corpus, part) for part in ("train", "dev", "test"))
    if not test or not (source := train or dev):
        return [], ""
    corpus = corpus._replace(
        train=mirrored(source, corpus, corpus.train, mirror),
        test=mirrored(test, corpus, corpus.test, mirror),
    )
    with collect_warnings():
        _, columns, scores = install(corpus, None, mirror.as_uri(), QUIET)
    score = scores["entities"]["f1"] if corpus.types else scores["accuracy"]
    return columns, f"{100 * score:.1f}" + ("" if train else " (dev)")


def row(folder: Path, of_language: list[PublicCorpus]) -> str:
    treebank, entities = ["none", "", ""], ["none", "", ""]
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["HMMTAG_HOME"] = scratch
        for corpus in of_language:
            columns, score = measured(folder, corpus, Path(scratch))
            if corpus.types:
                others = len({ours for _, ours in corpus.types}) - 3
                types = "PER, LOC, ORG" + f" and {others} more" * bool(others)
                entities = ["; ".join(filter(None, [types, corpus.note])), corpus.licence, score]
            else:
                listed = "all" if len(columns) == 4 else ", ".join(columns) or "untested"
                treebank = [listed, corpus.licence, score]
    return "| " + " | ".join([f"`{corpus.code}`", corpus.language, *treebank, *entities]) + " |"


def main(folder: Path) -> None:
    languages = [list(each) for _, each in groupby(corpora(), lambda corpus: corpus.code)]
    print("| Code | Language | Columns | Licence | UPOS | Entities | Licence | F1 |")
    print("|---|---|---|---|---:|---|---|---:|")
    with ProcessPoolExecutor(2) as pool:
        for line in pool.map(partial(row, folder), languages):
            print(line, flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
