"""Measure the tables of docs/distillation.md, through the real command.

    python scripts/distillation.py CORPORA FOLDER [--only TEXT]

It downloads two pretrained models, and takes an hour of one core. FOLDER keeps the silver data, so
a second run only trains the students. The status is 1 if a student is below its floor.
"""

import argparse
import json
import lzma
import random
import re
import subprocess
import sys
import time
from bisect import bisect
from functools import partial
from itertools import accumulate
from pathlib import Path

import torch
from accuracy import Figures, Trial, hmmtag
from english.text import wikinews

from hmmtag.core.options import ReadRequest
from hmmtag.distillation.options import TeacherOptions
from hmmtag.distillation.silver import chunks_of
from hmmtag.distillation.teacher import Teacher
from hmmtag.formats.reader import read_batches
from hmmtag.storage.files import load

NEWS_TEACHER = "dslim/bert-base-NER"
NEWS_WORDS = 10_000, 50_000, 200_000


def distill(trial: Trial, dev: Path, *arguments: object) -> Figures:
    """Train the default student. Score it on dev, and the teacher too if that had work to do."""
    arguments = (*arguments, "--silver", trial.folder / "silver.conllu", "-o", trial.model)
    # `--dev` would also choose the student's epoch, so the first run serves only to label.
    labelling = *arguments, "--type", "naive-bayes", "--no-vectors", "--dev", dev
    command = [sys.executable, "-m", "hmmtag", "distill", *map(str, labelling)]
    log = subprocess.run(command, stderr=subprocess.PIPE, encoding="utf-8").stderr
    hmmtag("distill", *arguments)
    scores = re.findall(r"the teacher scores ([\d.]+)%", log)
    teacher: Figures = [(f"teacher, on {dev.name}", float(score), None) for score in scores]
    return [*teacher, (f"student, on {dev.name}", trial.headline(trial.model, gold=dev), None)]


def few_labels(floor: float, trial: Trial) -> Figures:
    sentences, dev = trial.sentences(), next(trial.train.parent.glob("*-dev.conllu"))
    text, labelled = trial.words(sentences), trial.labelled(sentences[:100])
    figures = distill(trial, dev, text, "--labelled", labelled)
    return [*figures, ("student", trial.headline(trial.model), floor)]


def few_entities(gain: float, trial: Trial) -> Figures:
    """Label 200 sentences at random, and compare with the methods that have no teacher."""
    parts = "train", "dev", "test"
    train, dev, trial.test = (next(trial.corpora.glob(f"ner/da/{part}.iob2*")) for part in parts)
    data = lzma.decompress(train.read_bytes()) if train.suffix == ".xz" else train.read_bytes()
    blocks = data.decode().strip().split("\n\n")
    sentences = [re.findall(r"(?m)^\d+\t([^\t]*)\t([^\t]*)", block) for block in blocks]
    labelled = trial.labelled(random.Random(trial.seed).sample(sentences, 200))
    figures: Figures = []
    for options in "--type crf", "--type crf --vectors multilingual":
        trial.fit(labelled, *options.split())
        figures.append((options, trial.headline(trial.model), None))
    both = trial.words(sentences), "--labelled", labelled
    trial.fit(*both, command="train-unsup")
    figures.append(("train-unsup", trial.headline(trial.model), None))
    figures += distill(trial, dev, *both)
    return [*figures, ("student", trial.headline(trial.model), figures[0][1] + gain)]


def news(trial: Trial) -> Figures:
    """Distil a published model on raw news, and score students of its first so many words."""
    articles = list(wikinews(trial.corpora))
    random.Random(trial.seed).shuffle(articles)
    chosen, n_words = [], 0
    while n_words < max(NEWS_WORDS):
        chosen.append(articles.pop())
        n_words += len(chosen[-1].split())
    raw = trial.write("news.jsonl", "".join(json.dumps({"text": each}) + "\n" for each in chosen))
    trial.test = trial.corpora / "conllpp/conllpp.txt"
    figures = distill(trial, trial.test, raw, "--teacher", NEWS_TEACHER)

    silver = (trial.folder / "silver.conllu").read_text("utf-8").strip().split("\n\n")
    ends = list(accumulate(len(re.findall(r"(?m)^\d+\t", each)) for each in silver))
    for size in NEWS_WORDS:
        part = trial.write("part.conllu", "\n\n".join(silver[: bisect(ends, size)]) + "\n\n")
        student = "--column misc:NER --type crf --vectors multilingual --tokenizer en-pos"
        trial.fit(part, *student.split())
        figures.append((f"student of {size:,} words", trial.headline(trial.model), None))
    return [*figures, ("times as fast as the teacher", speed_ratio(trial), None)]


def speed_ratio(trial: Trial) -> float:
    """Time the student and the teacher on the same sentences, on one core and without loading."""
    torch.set_num_threads(1)
    student = load(str(trial.model)).configured()
    teacher = Teacher.of_classifier(TeacherOptions(NEWS_TEACHER, device="cpu"), ())
    gold = list(read_batches([str(trial.test)], ReadRequest()))
    speeds = []
    for predict, batches in (student.apply, gold), (teacher.predict, list(chunks_of(gold))[:1]):
        start = time.process_time()
        for batch in batches:
            predict(batch)
        speeds.append(sum(map(len, batches)) / (time.process_time() - start))
    return speeds[0] / speeds[1]


ROWS = {
    "tr_imst": partial(few_labels, 84.0),
    "fr_sequoia": partial(few_labels, 95.0),
    "en_ewt": partial(few_labels, 91.7),
    "da": partial(few_entities, 12),
    "conllpp": news,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="a pattern for a row's corpus")
    options = parser.parse_args()

    misses = 0
    print("| Corpus | Model | Score | Floor |\n|---|---|---:|---:|")
    for corpus in filter(re.compile(options.only).search, ROWS):
        folder = options.folder / corpus
        folder.mkdir(parents=True, exist_ok=True)
        trial = Trial(options.corpora, corpus, "test", 0, folder)
        for name, score, floor in ROWS[corpus](trial):
            is_miss = floor is not None and score < floor
            limit = f"{floor:.1f}" if floor else ""
            print(f"| {corpus} | {name} | {score:.2f} | {limit}{' MISSED' * is_miss} |", flush=True)
            misses += is_miss
    sys.exit(f"{misses} figures are below their floors" if misses else 0)


if __name__ == "__main__":
    main()
