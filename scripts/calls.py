"""Time calls from Python, in the environment of hmmtag or of spaCy. It prints the seconds.

python scripts/calls.py annotate|tag|spacy MODEL SENTENCES    the mean of one call for each line
python scripts/calls.py annotate_many|table MODEL TEXT        one call for all the lines
"""

import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

WARM_UP = 100  # calls that are not timed, in which either tagger finishes loading


def mean_seconds(call: Callable, arguments: list) -> float:
    for argument in arguments[:WARM_UP]:
        call(argument)
    began = time.perf_counter()
    for argument in arguments[WARM_UP:]:
        call(argument)
    return (time.perf_counter() - began) / (len(arguments) - WARM_UP)


def main(method: str, model: str, path: str) -> float:
    lines = Path(path).read_text("utf-8").splitlines()
    if method == "spacy":
        import spacy

        return mean_seconds(spacy.load(model, exclude=["parser"]), lines)

    import hmmtag

    tagger = hmmtag.load(model)
    if method == "annotate":
        return mean_seconds(tagger.annotate, lines)
    if method == "tag":
        return mean_seconds(tagger.tag, [line.split(" ") for line in lines])
    began = time.perf_counter()
    if method == "table":
        tagger.table(lines)
    else:
        for document in tagger.annotate_many(lines):
            assert all(word.tag for sentence in document.sentences for word in sentence.words)
    return time.perf_counter() - began


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # of markup and other scripts in the text
    print(main(*sys.argv[1:]))
