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
from pathlib import Path
from typing import NamedTuple

HMMTAG = str(Path(sys.executable).with_name("hmmtag"))
PEERS = str(Path(__file__).with_name("peers.py").absolute())
CORES = sorted(os.sched_getaffinity(0))
COPIES = 10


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
    """Return each command's fastest run. One that takes over 10 seconds runs once."""
    runs: dict[str, list[Run]] = {name: [] for name in commands}
    for _ in range(rounds):
        for name, command in commands.items():
            if not runs[name] or runs[name][0].seconds < 10:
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
    Path("one.txt").write_text("The old dog sleeps in Paris.\n")
    turkish = (corpora / "tr_imst/tr_imst-ud-test.conllu").read_text("utf-8")
    Path("turkish.conllu").write_text(turkish * COPIES, "utf-8")
    return sum(map(len, brown))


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
            name, (speed, score), xytext=(0, -15), textcoords="offset points", ha="center"
        )
    axes.set(
        xscale="log",
        xlabel="words a second: Brown, one core, whole process",
        ylabel="accuracy on en_ewt test (%)",
    )
    axes.margins(0.12, 0.18)
    axes.grid(alpha=0.25)
    figure.savefig(
        path, bbox_inches="tight", metadata={"Date": None} if path.suffix == ".svg" else None
    )


def benchmark(corpora: Path, python: str, rounds: int, plot: Path | None) -> None:
    def peer(*arguments: str) -> list[str]:
        return [python, PEERS, *arguments]

    def tag(model: str, text: str, *options: str) -> list[str]:
        return [HMMTAG, "tag", "-m", f"{model}.npz", text, *options]

    def train(model: str, corpus: Path, *options: str) -> list[str]:
        return [HMMTAG, "train", str(corpus), "-o", f"{model}.npz", "-q", *options]

    words, ewt = prepare(corpora), corpora / "en_ewt/en_ewt-ud-train.conllu"
    trainers = {"hmmtag HMM": train("hmm", ewt), "hmmtag CRF": train("crf", ewt, "--type", "crf")}
    peers = {"rustling HMM": "rustling", "NLTK TnT": "tnt", "python-crfsuite": "crfsuite"}
    trainers |= {name: peer(key, "train", "train.tsv", key) for name, key in peers.items()}
    training = race(trainers, rounds)

    def taggers(text: str) -> dict[str, list[str]]:
        ours = {"hmmtag HMM": tag("hmm", text), "hmmtag CRF": tag("crf", text)}
        return ours | {name: peer(key, "tag", key, text) for name, key in peers.items()}

    def variants(size: str) -> dict[str, list[str]]:
        return {
            "text": tag("hmm", f"{size}.txt", "--format", "text"),
            "conllu": tag("hmm", f"{size}.conllu"),
            "posterior": tag("hmm", f"{size}.tokens", "--decoder", "posterior"),
        }

    scores = {name: accuracy(command) for name, command in taggers("test.tokens").items()}
    once = race(taggers("once.tokens") | variants("once"), rounds)
    print(
        "| Tagger | Accuracy | Words a second | Peak MiB | Training, s |\n|---|---:|---:|---:|---:|"
    )
    for name, score in scores.items():
        print(
            f"| {name} | {score:.2f} | {words / once[name].seconds:,.0f} | {once[name].mebibytes:.0f} | {training[name].seconds:.1f} |"
        )
    if plot:
        draw({name: (words / once[name].seconds, score) for name, score in scores.items()}, plot)

    many = {name: taggers("tenfold.tokens")[name] for name in ("hmmtag HMM", "rustling HMM")}
    many |= {
        "jobs": tag("hmm", "tenfold.tokens", "--jobs", "2"),
        "growing": tag("hmm", "growing.tokens"),
    }
    tenfold = race(many | variants("tenfold"), rounds)
    start = race(
        {"tag": tag("hmm", "one.txt"), "imports": [sys.executable, "-c", "import numpy, click"]},
        10 * rounds,
    )

    def row(job: str, ours: float, against: str, theirs: float) -> None:
        print(
            f"| {job} | {ours:.3f} | {against} | {theirs:.3f} | {theirs / ours:.2f} |", flush=True
        )

    print("\n| Job | Seconds | Against | Seconds | Times as fast |\n|---|---:|---|---:|---:|")
    for size, runs in ("Brown ten times", tenfold), ("Brown once", once):
        row(f"HMM, {size}", runs["hmmtag HMM"].seconds, "rustling", runs["rustling HMM"].seconds)
        for name, job in (
            ("text", "raw text"),
            ("conllu", "CoNLL-U"),
            ("posterior", "posterior decoding"),
        ):
            row(f"... {job}", runs[name].seconds, "tokens, Viterbi", runs["hmmtag HMM"].seconds)
    row(
        "CRF, Brown once",
        once["hmmtag CRF"].seconds,
        "python-crfsuite",
        once["python-crfsuite"].seconds,
    )
    row("One sentence", start["tag"].seconds, "import numpy, click", start["imports"].seconds)
    for name in ("HMM", "CRF"):
        row(
            f"Training the {name}",
            training[f"hmmtag {name}"].seconds,
            "python-crfsuite",
            training["python-crfsuite"].seconds,
        )
    for states in (17, 45):
        run(peer("hmmlearn", "iterate", "train.tokens", str(states)))
        theirs = float(Path("output").read_text())
        row(
            f"Baum-Welch iteration, {states} states",
            iteration("train.tokens", states),
            "hmmlearn",
            theirs,
        )
    row(
        "--jobs 2, Brown ten times",
        tenfold["jobs"].seconds,
        "one job",
        tenfold["hmmtag HMM"].seconds,
    )
    for states in (17, 45):
        one, two = (
            min(iteration("once.tokens", states, *jobs) for _ in range(2))
            for jobs in ((), ("--jobs", "2"))
        )
        row(f"--jobs 2, Baum-Welch on Brown, {states} states", two, "one job", one)

    peaks = [
        once["hmmtag HMM"],
        tenfold["hmmtag HMM"],
        tenfold["growing"],
        tenfold["text"],
        tenfold["conllu"],
    ]
    print("\nPeak MiB of tag: Brown once {:.0f}; ten times {:.0f}; with new words in each copy {:.0f}; "
          "from raw text {:.0f}; from CoNLL-U {:.0f}".format(*(each.mebibytes for each in peaks)))  # fmt: skip
    for name in ("hmm", "crf"):
        exact = accuracy(tag(name, "test.tokens", "--exact"))
        print(
            f"Accuracy of the {name.upper()} with --exact: {exact:.2f}, against {scores[f'hmmtag {name.upper()}']:.2f}"
        )
    run(train("turkish", corpora / "tr_imst/tr_imst-ud-train.conllu", "--column", "upos+feats"))
    found = race({"turkish": tag("turkish", "turkish.conllu")}, rounds)["turkish"]
    score = accuracy(tag("turkish", "turkish.conllu"), "turkish.conllu", "--column", "upos+feats")
    n = len(re.findall(r"(?m)^\d+\t", Path("turkish.conllu").read_text("utf-8")))
    print(
        f"Turkish with 981 tags, test ten times over: {score:.2f}% at {n / found.seconds:,.0f} words a second, {found.mebibytes:.0f} MiB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("corpora", "python", "--plot"):
        parser.add_argument(name, type=lambda path: Path(path).absolute())
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        benchmark(options.corpora, str(options.python), options.rounds, options.plot)


if __name__ == "__main__":
    main()
