"""Other taggers, each as a whole process. This runs in an environment of its own.

python scripts/peers.py PEER train CORPUS.tsv MODEL
python scripts/peers.py PEER tag MODEL TEXT > OUTPUT.tsv
python scripts/peers.py udpipe train CORPUS.conllu MODEL
python scripts/peers.py udpipe tag MODEL WORDS.conllu > OUTPUT.conllu
python scripts/peers.py spacy tag MODEL TEXT > OUTPUT.tsv
python scripts/peers.py hmmlearn iterate TEXT STATES
"""

import logging
import pickle
import sys
import time
from collections.abc import Callable
from itertools import islice

Sentences = list[list[str]]
Tag = Callable[[Sentences], Sentences]


def read_corpus(path: str) -> tuple[Sentences, Sentences]:
    with open(path, encoding="utf-8") as file:
        blocks = file.read().strip().split("\n\n")
    rows = [[line.split("\t") for line in block.split("\n")] for block in blocks]
    return [[row[0] for row in s] for s in rows], [[row[1] for row in s] for s in rows]


def train_rustling(words: Sentences, tags: Sentences, path: str) -> None:
    from rustling.hmm import HiddenMarkovModel

    names = sorted({tag for sentence in tags for tag in sentence})
    model = HiddenMarkovModel(n_states=len(names), gamma=0.1)
    model.fit(words, tags)
    model.save(path)
    with open(f"{path}.tags", "w", encoding="utf-8") as file:
        file.write("\n".join(names))  # it answers with indices into the sorted tags


def load_rustling(path: str) -> Tag:
    from rustling.hmm import HiddenMarkovModel

    with open(f"{path}.tags", encoding="utf-8") as file:
        names = file.read().split("\n")
    model = HiddenMarkovModel(n_states=len(names))
    model.load(path)
    return lambda words: [[names[k] for k in found] for found in model.predict(words)]


def crf_features(words: list[str]) -> list[list[str]]:
    def shape(word: str) -> str:
        kinds = [
            "X" if c.isupper() else "x" if c.isalpha() else "d" if c.isdigit() else c for c in word
        ]
        return "".join(kind for k, kind in enumerate(kinds) if not k or kinds[k - 1] != kind)

    lower, shapes = ["", "", *map(str.lower, words), "", ""], ["", "", *map(shape, words), "", ""]
    return [
        [f"word={word}"]
        + [f"lower{d}={lower[k + d]}" for d in (-2, -1, 0, 1, 2)]
        + [f"shape{d}={shapes[k + d]}" for d in (-1, 0, 1)]
        + [f"end{d}={lower[k + d][-3:]}" for d in (-1, 1)]
        + [f"suffix{n}={lower[k][-n:]}" for n in (1, 2, 3, 4)]
        + [f"prefix{n}={lower[k][:n]}" for n in (1, 2, 3)]
        for k, word in enumerate(words, 2)
    ]


def train_crfsuite(words: Sentences, tags: Sentences, path: str) -> None:
    import pycrfsuite

    trainer = pycrfsuite.Trainer("lbfgs", {"c1": 0.05, "c2": 0.05, "max_iterations": 100}, False)
    for sentence, labels in zip(words, tags, strict=True):
        trainer.append(crf_features(sentence), labels)
    trainer.train(path)


def load_crfsuite(path: str) -> Tag:
    import pycrfsuite

    tagger = pycrfsuite.Tagger()
    tagger.open(path)
    return lambda words: [tagger.tag(crf_features(sentence)) for sentence in words]


def train_tnt(words: Sentences, tags: Sentences, path: str) -> None:
    from nltk.tag.tnt import TnT

    tagger = TnT(C=True)
    tagger.train([list(zip(*pair, strict=True)) for pair in zip(words, tags, strict=True)])
    with open(path, "wb") as file:
        pickle.dump(tagger, file)


def load_tnt(path: str) -> Tag:
    with open(path, "rb") as file:
        tagger = pickle.load(file)
    return lambda words: [[tag for _, tag in tagger.tag(sentence)] for sentence in words]


def iterate_hmmlearn(path: str, states: int) -> float:
    """Return the seconds of one iteration, without the set-up."""
    import numpy as np
    from hmmlearn.hmm import CategoricalHMM

    logging.disable()  # it warns that there are more parameters than words
    with open(path, encoding="utf-8") as file:
        sentences = [line.split() for line in file]
    number: dict[str, int] = {}
    text = np.array([[number.setdefault(w, len(number))] for words in sentences for w in words])
    seconds = []
    for iterations in (1, 4):
        model = CategoricalHMM(
            states, n_iter=iterations, tol=0, implementation="scaling", random_state=0
        )
        began = time.perf_counter()
        model.fit(text, list(map(len, sentences)))
        seconds.append(time.perf_counter() - began)
    return (seconds[1] - seconds[0]) / 3


def train_udpipe(corpus: str, path: str) -> None:
    """Train the tagger of UDPipe 1 with its defaults, and no tokenizer or parser."""
    from ufal.udpipe import InputFormat, ProcessingError, Sentence, Sentences, Trainer

    reader, sentences, error = InputFormat.newConlluInputFormat(), Sentences(), ProcessingError()
    with open(corpus, encoding="utf-8") as file:
        reader.setText(file.read())
    while reader.nextSentence(sentence := Sentence(), error):
        sentences.append(sentence)
    none, default = Trainer.NONE, Trainer.DEFAULT
    model = Trainer.train("morphodita_parsito", sentences, Sentences(), none, default, none, error)
    if error.occurred():
        sys.exit(error.message)
    with open(path, "wb") as file:
        file.write(model)


def tag_udpipe(path: str, words: str) -> None:
    from ufal.udpipe import Model, Pipeline

    model = Model.load(path)
    pipeline = Pipeline(model, "conllu", Pipeline.DEFAULT, Pipeline.NONE, "conllu")
    with open(words, encoding="utf-8") as file:
        sys.stdout.write(pipeline.process(file.read()))


def tag_spacy(name: str, text: str) -> None:
    """Give raw text the columns that `en` gives: all that spaCy has, but for its parser's."""
    import spacy

    model = spacy.load(name, exclude=["parser"])
    with open(text, encoding="utf-8") as file:
        for document in model.pipe(line.strip() for line in file):
            for w in document:
                print(w.text, w.lemma_, w.pos_, w.tag_, w.morph, w.ent_iob_, w.ent_type_, sep="\t")


def match_spacy(treebank: str) -> float:
    """Return the seconds that spaCy's Matcher takes on documents that are loaded already."""
    import spacy
    from spacy.matcher import Matcher
    from spacy.tokens import Doc

    vocabulary, documents = spacy.blank("en").vocab, []
    with open(treebank, encoding="utf-8") as file:
        cells = (line.split("\t") for line in file)
        while rows := [row for row in islice(cells, 1000) if row[0].isdigit()]:
            _, words, lemmas, tags, *_ = map(list, zip(*rows, strict=True))
            documents.append(Doc(vocabulary, words, lemmas=lemmas, pos=tags))
    matcher = Matcher(vocabulary)
    matcher.add("match", [[{"POS": "ADJ", "OP": "+"}, {"LEMMA": "woman"}]], greedy="LONGEST")
    began = time.perf_counter()
    for document in documents:
        matcher(document)
    return time.perf_counter() - began


PEERS = {
    "rustling": (train_rustling, load_rustling),
    "crfsuite": (train_crfsuite, load_crfsuite),
    "tnt": (train_tnt, load_tnt),
}


def main(peer: str, action: str, first: str, second: str) -> None:
    if action == "iterate":
        print(iterate_hmmlearn(first, int(second)))
    elif action == "match":
        print(match_spacy(second))
    elif peer == "spacy":
        tag_spacy(first, second)
    elif peer == "udpipe":
        {"train": train_udpipe, "tag": tag_udpipe}[action](first, second)
    elif action == "train":
        PEERS[peer][0](*read_corpus(first), second)
    else:
        tag = PEERS[peer][1](first)
        with open(second, encoding="utf-8") as file:
            while words := [line.split() for line in islice(file, 2000)]:
                pairs = zip(words, tag(words), strict=True)
                lines = ("\n".join(map("\t".join, zip(*pair, strict=True))) for pair in pairs)
                sys.stdout.write("\n\n".join(lines) + "\n\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
