"""Train `--column all` on each of many treebanks, and score it from running text.

    python scripts/treebanks.py CORPORA [--split dev] [--only PATTERN]

A treebank without a training file is trained on its other held-out file. On test, the status is 1
if a figure is below its floor.
"""

import argparse
import json
import re
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from accuracy import TREEBANKS, hmmtag

SCORES = "words", "sentences", "upos", "feats", "lemma"
FLOORS: dict[str, tuple[float, float]] = {  # of words and sentences
    "cop": (92.78, 19.79),
    "cs": (99.74, 98.5),
    "da": (99.73, 84.19),
    "de": (99.65, 81.33),
    "en_ewt": (99.06, 84.79),
    "fi": (99.12, 83.02),
    "fo": (99.57, 90.76),
    "fr": (99.17, 91.31),
    "fr_sequoia": (99.22, 80),
    "gd": (96.45, 54.59),
    "gl": (98.9, 92.92),
    "got": (99.88, 28),
    "hbo": (90.3, 93.74),
    "he": (86.69, 77.74),
    "it": (99.25, 95.07),
    "ja": (92.95, 98.5),
    "ko": (99.84, 98.24),
    "la-perseus": (97.41, 96.69),
    "lzh": (96.8, 28),
    "pcm": (98.87, 95),
    "pl": (99.5, 93.1),
    "pt": (99.5, 83.91),
    "ru": (97.73, 94.89),
    "sa": (99.9, 0),
    "sk": (99.83, 81),
    "sr": (99.62, 90.81),
    "ta": (93.5, 92.76),
    "tr": (97.55, 79.83),
    "tr_imst": (97.67, 95.83),
    "ur": (99.89, 95.62),
    "vi_vtb": (92.38, 90.54),
    "wo_wtb": (99.16, 90.53),
    "zh-hans": (88.74, 97.6),
}
FEATS_FLOORS = {"da": 90.5, "tr": 81.5}


def files_of(folder: Path) -> dict[str, Path]:
    """Return a treebank's files by their part: train, dev or test."""
    return {re.split(r"[-.]", path.name)[2]: path for path in folder.glob("*-ud-*.conllu*")}


def measure(corpora: Path, split: str, name: str) -> dict[str, float]:
    files = files_of(corpora / name if name in TREEBANKS else corpora / "ud" / name)
    if split not in files:
        return {}
    train = files.get("train") or files["dev" if split == "test" else "test"]
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.npz")
        hmmtag("train", train, "--column", "all", "-o", model)
        scores = json.loads(hmmtag("eval", files[split], "-m", model, "--from-text", "--json"))
    return {key: 100 * f1 for key, f1 in scores["aligned"].items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("--split", choices=("dev", "test"), default="test")
    parser.add_argument("--only", default="", help="a pattern for the names of treebanks")
    options = parser.parse_args()

    names, misses = [name for name in FLOORS if re.search(options.only, name)], 0
    print(f"| Treebank | {' | '.join(SCORES)} |\n|---{'|---:' * len(SCORES)}|")
    with ThreadPoolExecutor(2) as pool:
        results = pool.map(partial(measure, options.corpora, options.split), names)
        for name, scores in zip(names, results, strict=True):
            words, sentences = FLOORS[name]
            floors = {"words": words, "sentences": sentences, "feats": FEATS_FLOORS.get(name, 0)}
            cells = [name]
            for key in SCORES:
                is_miss = options.split == "test" and scores.get(key, 0) < floors.get(key, 0)
                cell = f"{scores[key]:.2f}" if key in scores else ""
                cells.append(f"{cell} MISSED {floors[key]}" if is_miss else cell)
                misses += is_miss
            print(f"| {' | '.join(cells)} |", flush=True)
    sys.exit(f"{misses} figures are below their floors" if misses else 0)


if __name__ == "__main__":
    main()
