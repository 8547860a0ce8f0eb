"""Race hmmtag against its peers: whole processes, pinned to one core, taking turns. Linux only.

python scripts/benchmark.py CORPORA PEERS_PYTHON [--rounds N] [--plot FILE]
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

HMMTAG = str(Path(sys.executable).with_name("hmmtag"))
PEERS = str(Path(__file__).with_name("peers.py").absolute())
CORES = sorted(os.sched_getaffinity(0))
COPIES = 10
COLUMNS = "upos", "xpos", "feats", "lemma"
HMM, CRF, RUSTLING, CRFSUITE = "hmmtag HMM", "hmmtag CRF", "rustling HMM", "python-crfsuite"
KEYS = {RUSTLING: "rustling", "NLTK TnT": "tnt", CRFSUITE: "crfsuite"}


class Run(NamedTuple):
    seconds: float
    mebibytes: float


def run(command: list[str], cores: int = 1) -> Run:
    """Run a command with its output in a file. A small parent keeps our memory out of its peak."""
    meter = ["/usr/bin/time", "-f", "%M", "-o", "peak"]
    with open("output", "wb") as output:
        began = time.perf_counter()
        subprocess.run(
            meter + command,
            stdout=output,
            check=True,
            preexec_fn=lambda: os.sched_setaffinity(0, CORES[-cores:]),
        )
        seconds = time.perf_counter() - began
    return Run(seconds, int(Path("peak").read_text()) / 1024)


def race(commands: dict[str, list[str]], rounds: int) -> dict[str, Run]:
    """Return each command's fastest run. One that takes over 30 seconds runs once."""
    runs: dict[str, list[Run]] = {name: [] for name in commands}
    for _ in range(rounds):
        for name, command in commands.items():
            if not runs[name] or runs[name][0].seconds < 30:
                runs[name].append(run(command, 2 if "--jobs" in command else 1))
    return {name: min(found) for name, found in runs.items()}


def prepare(corpora: Path) -> int:
    """Write the inputs into the current folder. Return the number of words in Brown."""
    for part in ("train", "test"):
        blocks = (
            (corpora / f"en_ewt/en_ewt-ud-{part}.conllu").read_text("utf-8").strip().split("\n\n")
        )
        tagged = [re.findall(r"(?m)^\d+\t([^\t]*)\t[^\t]*\t([^\t]*)", block) for block in blocks]
        Path(f"{part}.tsv").write_text(
            "".join("".join(f"{w}\t{t}\n" for w, t in s) + "\n" for s in tagged)
        )
        Path(f"{part}.tokens").write_text("".join(" ".join(w for w, _ in s) + "\n" for s in tagged))
    files = sorted((corpora / "brown").glob("c[a-r][0-9][0-9]"))
    lines = [line.split() for path in files for line in path.read_text().splitlines()]
    brown = [[token.rpartition("/")[0] for token in line] for line in lines if line]
    tokens = "".join(" ".join(words) + "\n" for words in brown)
    prose = (
        re.sub(r"(?<=\() |(?<=``) | (?=[.,;:!?)]|'')", "", tokens)
        .replace("``", '"')
        .replace("''", '"')
    )
    blank = "\t_" * 8
    rows = "".join("".join(f"{k}\t{w}{blank}\n" for k, w in enumerate(s, 1)) + "\n" for s in brown)
    for ending, text in ("tokens", tokens), ("txt", prose), ("conllu", rows):
        Path(f"once.{ending}").write_text(text)
        Path(f"tenfold.{ending}").write_text(text * COPIES)
    # The same words with a new ending in each copy, so that the vocabulary never stops growing.
    Path("growing.tokens").write_text(
        "".join(re.sub(r"(?<=\w{5}) ", f"{c} ", tokens) for c in "abcdefghij")
    )
    Path("tenth.conllu").write_text("\n\n".join(rows.split("\n\n")[::10]) + "\n\n")
    sentences = (corpora / "en_ewt/en_ewt-ud-train.conllu").read_text("utf-8").split("\n\n")
    Path("eighth.conllu").write_text("\n\n".join(sentences[::8]).strip() + "\n\n", "utf-8")
    Path("one.txt").write_text("The old dog sleeps in Paris.\n")
    turkish = (corpora / "tr_imst/tr_imst-ud-test.conllu").read_text("utf-8")
    Path("turkish.conllu").write_text(turkish * COPIES, "utf-8")
    return sum(map(len, brown))


def count_words(conllu: str) -> int:
    return len(re.findall(r"(?m)^\d+\t", Path(conllu).read_text("utf-8")))


def accuracy(command: list[str], gold: str = "test.tsv", *options: str) -> float:
    run(command)
    scoring = [HMMTAG, "eval", gold, "--predicted", "output", "--json", *options]
    return 100 * float(json.loads(subprocess.check_output(scoring))["accuracy"])


def iteration(text: str, states: int, *options: str) -> float:
    """Return the median seconds of a plain Baum-Welch iteration, M-step included."""
    plain = ["--plain", "--iterations", "9", "--tolerance", "0", "--log", "log", "-q", *options]
    run(
        [HMMTAG, "train-unsup", text, "--states", str(states), "-o", "em.npz", *plain],
        1 + bool(options),
    )
    return float(
        sorted(json.loads(line)["seconds"] for line in Path("log").read_text().splitlines())[4]
    )


def draw(points: dict[str, tuple[float, float]], path: Path) -> None:
    from matplotlib import rcParams
    from matplotlib.figure import Figure

    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "hmmtag"})
    figure = Figure((6.4, 3.6))
    axes = figure.subplots()
    for name, (speed, score) in points.items():
        axes.scatter(speed, score, 60, color="#1f5fa8" if name.startswith("hmmtag") else "#888888")
        axes.annotate(
            name,
            (speed, score),
            xytext=(0, 8 if name == CRF else -15),
            textcoords="offset points",
            ha="center",
        )
    axes.set(
        xscale="log",
        xlabel="words a second: Brown, one core, whole process",
        ylabel="accuracy on en_ewt test (%)",
    )
    axes.margins(0.2, 0.18)
    axes.grid(alpha=0.25)
    figure.savefig(
        path, bbox_inches="tight", metadata={"Date": None} if path.suffix == ".svg" else None
    )


def tag(model: str, text: str, *options: str) -> list[str]:
    return [HMMTAG, "tag", "-m", f"{model}.npz", text, *options]


def train(model: str, corpus: Path, *options: str) -> list[str]:
    return [HMMTAG, "train", str(corpus), "-o", f"{model}.npz", "-q", *options]


def variants(size: str) -> dict[str, list[str]]:
    return {
        "raw text": tag("hmm", f"{size}.txt", "--format", "text"),
        "CoNLL-U": tag("hmm", f"{size}.conllu"),
        "posterior decoding": tag("hmm", f"{size}.tokens", "--decoder", "posterior"),
    }


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def ratio(job: str, ours: float, against: str, theirs: float) -> None:
    row(job, f"{ours:.3f}", against, f"{theirs:.3f}", f"{theirs / ours:.2f}")


class Benchmark:
    def __init__(self, corpora: Path, python: str, rounds: int) -> None:
        self.corpora, self.peer, self.rounds = corpora, [python, PEERS], rounds
        self.words, ewt = prepare(corpora), corpora / "en_ewt/en_ewt-ud-train.conllu"
        ours = {HMM: train("hmm", ewt), CRF: train("crf", ewt, "--type", "crf")}
        theirs = {name: [*self.peer, key, "train", "train.tsv", key] for name, key in KEYS.items()}
        self.training = race(ours | theirs, rounds)
        self.scores = {name: accuracy(job) for name, job in self.taggers("test.tokens").items()}
        self.once = race(self.taggers("once.tokens") | variants("once"), rounds)
        many = {name: self.taggers("tenfold.tokens")[name] for name in (HMM, RUSTLING)}
        many["--jobs 2"] = tag("hmm", "tenfold.tokens", "--jobs", "2")
        many["new words in each copy"] = tag("hmm", "growing.tokens")
        self.tenfold = race(many | variants("tenfold"), rounds)

    def taggers(self, text: str) -> dict[str, list[str]]:
        theirs = {name: [*self.peer, key, "tag", key, text] for name, key in KEYS.items()}
        return {HMM: tag("hmm", text), CRF: tag("crf", text)} | theirs

    def overview(self, plot: Path | None) -> None:
        row("Tagger", "Accuracy", "Words a second", "Peak MiB", "Training, s")
        row("---", *["---:"] * 4)
        speeds = {name: self.words / self.once[name].seconds for name in self.scores}
        for name, score in self.scores.items():
            costs = f"{self.once[name].mebibytes:.0f}", f"{self.training[name].seconds:.1f}"
            row(name, f"{score:.2f}", f"{round(speeds[name], -3):,.0f}", *costs)
        if plot:
            draw({name: (speeds[name], score) for name, score in self.scores.items()}, plot)

    def ratios(self) -> None:
        row("Job", "Seconds", "Against", "Seconds", "Times as fast")
        row("---", "---:", "---", "---:", "---:")
        for size, runs in ("Brown ten times", self.tenfold), ("Brown once", self.once):
            ratio(f"HMM, {size}", runs[HMM].seconds, RUSTLING, runs[RUSTLING].seconds)
            for name in variants(""):
                ratio(f"... {name}", runs[name].seconds, "tokens, Viterbi", runs[HMM].seconds)
        ratio("CRF, Brown once", self.once[CRF].seconds, CRFSUITE, self.once[CRFSUITE].seconds)
        imports = [sys.executable, "-c", "import numpy, click"]
        start = race({"tag": tag("hmm", "one.txt"), "imports": imports}, 10 * self.rounds)
        ratio("One sentence", start["tag"].seconds, imports[-1], start["imports"].seconds)
        for name in HMM, CRF:
            ours, theirs = self.training[name].seconds, self.training[CRFSUITE].seconds
            ratio(f"Training the {name[-3:]}", ours, CRFSUITE, theirs)
        for states in 17, 45:
            run([*self.peer, "hmmlearn", "iterate", "train.tokens", str(states)])
            theirs, ours = float(Path("output").read_text()), iteration("train.tokens", states)
            ratio(f"Baum-Welch iteration, {states} states", ours, "hmmlearn", theirs)
        one, two = self.tenfold[HMM].seconds, self.tenfold["--jobs 2"].seconds
        ratio("`--jobs 2`, Brown ten times", two, "one job", one)
        for states in 17, 45:
            turns = [(), ("--jobs", "2")] * 3
            times = [iteration("once.tokens", states, *jobs) for jobs in turns]
            job = f"`--jobs 2`, Baum-Welch on Brown, {states} states"
            ratio(job, min(times[1::2]), "one job", min(times[::2]))

    def memory(self) -> None:
        row("`tag` on Brown ten times", "Peak MiB")
        row("---", "---:")
        for name, found in self.tenfold.items():
            row(name, f"{found.mebibytes:.0f}")

    def columns(self) -> None:
        """UDPipe would take half an hour to train on all of en_ewt, so it learns an eighth."""
        ewt, test = (self.corpora / f"en_ewt/en_ewt-ud-{part}.conllu" for part in ("train", "test"))
        udpipe = [*self.peer, "udpipe"]
        trainers = {
            "hmmtag, en_ewt": train("all", ewt, "--column", "all"),
            "hmmtag, an eighth": train("eighth", Path("eighth.conllu"), "--column", "all"),
            "UDPipe 1, an eighth": [*udpipe, "train", "eighth.conllu", "udpipe"],
        }
        taggers = [
            partial(tag, "all"),
            partial(tag, "eighth"),
            lambda x: [*udpipe, "tag", "udpipe", x],
        ]
        texts = "once.conllu", "once.conllu", "tenth.conllu"
        training = race(trainers, self.rounds)
        jobs = zip(trainers, taggers, texts, strict=True)
        tagging = race({name: tagger(text) for name, tagger, text in jobs}, self.rounds)
        row("All columns", *COLUMNS, "Words a second", "Peak MiB", "Training, s")
        row("---", *["---:"] * 7)
        for name, tagger, text in zip(trainers, taggers, texts, strict=True):
            run(tagger(str(test)))
            scoring = [HMMTAG, "eval", str(test), "--predicted", "output", "--json"]
            found = json.loads(subprocess.check_output(scoring))["columns"]
            scores = (f"{100 * found[column]['accuracy']:.2f}" for column in COLUMNS)
            speed = count_words(text) / tagging[name].seconds
            costs = f"{tagging[name].mebibytes:.0f}", f"{training[name].seconds:.1f}"
            row(name, *scores, f"{round(speed, -2):,.0f}", *costs)

    def pruning(self) -> None:
        for name in HMM, CRF:
            exact = accuracy(tag(name[-3:].lower(), "test.tokens", "--exact"))
            print(f"{name}: {self.scores[name]:.2f} pruned, {exact:.2f} with --exact")
        column = "--column", "upos+feats"
        run(train("turkish", self.corpora / "tr_imst/tr_imst-ud-train.conllu", *column))
        job = tag("turkish", "turkish.conllu")
        found, score = race({"": job}, self.rounds)[""], accuracy(job, "turkish.conllu", *column)
        words = count_words("turkish.conllu")
        costs = f"{words / found.seconds:,.0f} words a second, {found.mebibytes:.0f} MiB"
        print(f"Turkish with 981 tags, test ten times over: {score:.2f}%, {costs}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("corpora", "python", "--plot"):
        parser.add_argument(name, type=lambda path: Path(path).absolute())
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        benchmark = Benchmark(options.corpora, str(options.python), options.rounds)
        benchmark.overview(options.plot)
        for report in benchmark.ratios, benchmark.memory, benchmark.columns, benchmark.pruning:
            print()
            report()


if __name__ == "__main__":
    main()
