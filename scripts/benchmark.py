"""Race hmmtag against its peers: whole processes, pinned to one core, taking turns. Linux only.

python scripts/benchmark.py CORPORA PEERS_PYTHON SPACY_PYTHON RELEASE_PYTHON
    [--rounds N] [--plot FILE] [--only REPORT]
"""

import argparse
import html
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

HMMTAG = str(Path(sys.executable).with_name("hmmtag"))
PEERS = str(Path(__file__).with_name("peers.py").absolute())
CALLS = str(Path(__file__).with_name("calls.py").absolute())
CORES = sorted(os.sched_getaffinity(0))
PATIENCE = 30  # seconds, after which a command is not run again
SMALL_FILES = 2000
SENTENCES = 2100  # of about 20 words, for one call each
BUNDLED, SPACY = ("en-pos", "en"), "en_core_web_sm"
REPORTS = "overview", "jobs", "ratios", "columns", "against_the_release"
COLUMNS = "upos", "xpos", "feats", "lemma"
HMM, CRF, RUSTLING, CRFSUITE = "hmmtag HMM", "hmmtag CRF", "rustling HMM", "python-crfsuite"
KEYS = {RUSTLING: "rustling", "NLTK TnT": "tnt", CRFSUITE: "crfsuite"}

Command = list[str]


class Run(NamedTuple):
    seconds: float
    mebibytes: float


def run(command: Command) -> Run:
    """Run a command with its output in a file. A small parent keeps our memory out of its peak."""
    meter, cores = ["/usr/bin/time", "-f", "%M", "-o", "peak"], 2 if "--jobs" in command else 1
    with open("output", "wb") as output, open("errors", "wb") as errors:
        began = time.perf_counter()
        status = subprocess.call(
            meter + command,
            stdout=output,
            stderr=errors,
            preexec_fn=lambda: os.sched_setaffinity(0, CORES[-cores:]),
        )
        seconds = time.perf_counter() - began
    if status:
        sys.exit(f"{' '.join(command[:8])} failed:\n{Path('errors').read_text()}")
    return Run(seconds, int(Path("peak").read_text()) / 1024)


def race(commands: dict[str, Command], rounds: int) -> dict[str, Run]:
    """Return each command's fastest run."""
    runs: dict[str, list[Run]] = {name: [] for name in commands}
    for _ in range(rounds):
        for name, command in commands.items():
            if sum(each.seconds for each in runs[name]) < PATIENCE:
                runs[name].append(run(command))
    return {name: min(found) for name, found in runs.items()}


def write(name: str, text: str) -> None:
    Path(name).write_text(text, "utf-8")


def prepare_treebank(ewt: Path) -> None:
    for part in "train", "test":
        blocks = (ewt / f"en_ewt-ud-{part}.conllu").read_text("utf-8").strip().split("\n\n")
        tagged = [re.findall(r"(?m)^\d+\t([^\t]*)\t[^\t]*\t([^\t]*)", block) for block in blocks]
        write(f"{part}.tsv", "".join("".join(f"{w}\t{t}\n" for w, t in s) + "\n" for s in tagged))
        write(f"{part}.tokens", "".join(" ".join(w for w, _ in s) + "\n" for s in tagged))
        write(f"{part}-eighth.conllu", "\n\n".join(blocks[::8]) + "\n\n")


def prepare_news(wikinews: Path) -> dict[str, int]:
    """Write the news raw and tokenized, whole and in part. Return the number of words in each."""
    lines = (line for path in sorted(wikinews.iterdir()) for line in path.read_bytes().splitlines())
    texts = (html.unescape(json.loads(line)["text"]) for line in lines)
    articles = [text + "\n" for text in texts if text.strip()]
    Path("small").mkdir()
    for k, article in enumerate(articles[:SMALL_FILES]):
        write(f"small/{k:04}.txt", article)
    write("one.txt", "The old dog sleeps in Paris.\n")
    write("unknown.txt", "The old dog sleeps in Zorbleton.\n")

    sizes, blank = {}, "\t_" * 8
    for name, step in ("news", 1), ("part", 6), ("sample", 64):
        write(f"{name}.txt", "".join(articles[::step]))
        run([HMMTAG, "tag", f"{name}.txt", "--format", "text"])
        blocks = Path("output").read_text("utf-8").strip("\n").split("\n\n")
        sentences = [[row.partition("\t")[0] for row in block.split("\n")] for block in blocks]
        write(f"{name}.tokens", "".join(" ".join(words) + "\n" for words in sentences))
        rows = ("".join(f"{k}\t{w}{blank}\n" for k, w in enumerate(s, 1)) for s in sentences)
        write(f"{name}.conllu", "\n".join(rows) + "\n")
        sizes[name] = sum(map(len, sentences))

    write_sentences()

    # Each later copy gives the long words a new suffix, so the vocabulary never stops growing.
    news = "".join(articles)
    write("growing.txt", "".join(re.sub(r"(?<=[a-z]{5}) ", f"{c} ", news) for c in ("", "a", "b")))
    return sizes


def write_sentences() -> None:
    """Write distinct sentences of about 20 words, raw and tokenized."""
    run([HMMTAG, "tag", "part.txt", "--format", "text", "--output-format", "conllu"])
    words_of = {}
    for block in Path("output").read_text("utf-8").strip().split("\n\n"):
        words = re.findall(r"(?m)^\d+\t([^\t]*)", block)
        if 18 <= len(words) <= 22 and len(words_of) < SENTENCES:
            words_of[re.findall("# text = (.*)", block)[0]] = " ".join(words)
    write("sentences.txt", "\n".join(words_of))
    write("sentences.tokens", "\n".join(words_of.values()))


def accuracy(command: Command) -> float:
    run(command)
    scoring = [HMMTAG, "eval", "test.tsv", "--predicted", "output", "--json"]
    return 100 * float(json.loads(subprocess.check_output(scoring))["accuracy"])


def iteration(text: str, states: int, *options: str, program: str = HMMTAG) -> float:
    """Return the median seconds of a plain Baum-Welch iteration, M-step included."""
    plain = ["--plain", "--iterations", "9", "--tolerance", "0", "--log", "log", *options]
    run([program, "train-unsup", text, "--states", str(states), "-o", "em.npz", *plain])
    steps = map(json.loads, Path("log").read_text().splitlines())
    return statistics.median(step["seconds"] for step in steps)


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
        xlabel="words a second: pre-tokenized news, one core, whole process",
        ylabel="accuracy on en_ewt test (%)",
    )
    axes.margins(0.2, 0.18)
    axes.grid(alpha=0.25)
    figure.savefig(
        path, bbox_inches="tight", metadata={"Date": None} if path.suffix == ".svg" else None
    )


def tag(model: str, text: str, *options: str) -> Command:
    return [HMMTAG, "tag", "-m", model, text, *options]


def train(model: str, corpus: Path, *options: str) -> Command:
    return [HMMTAG, "train", str(corpus), "-o", model, *options]


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def ratio(job: str, ours: float, against: str, theirs: float) -> None:
    row(job, f"{ours:.3g}", against, f"{theirs:.3g}", f"{theirs / ours:.3g}")


def ratio_heading() -> None:
    row("Job", "Seconds", "Against", "Seconds", "Times as fast")
    row("---", "---:", "---", "---:", "---:")


def command_jobs() -> dict[str, Command]:
    raw = ["tag", "news.txt", "--output-format"]
    return {
        "Pre-tokenized": ["tag", "news.tokens"],
        **{f"Raw text to `{name}`": [*raw, name] for name in ("tsv", "conllu", "jsonl")},
        "Raw text to `entities`, `en-ner`": [*raw, "entities", "-m", "en-ner"],
        "Raw text to `conllu`, `en`": [*raw, "conllu", "-m", "en"],
        "`likelihood` of a sixth": ["likelihood", "part.tokens"],
        f"{SMALL_FILES:,} small files": ["tag", *map(str, sorted(Path().glob("small/*")))],
    }


class Benchmark:
    def __init__(self, options: argparse.Namespace) -> None:
        self.peer, self.spacy = [str(options.peers), PEERS], [str(options.spacy), PEERS]
        self.pythons = {"ours": sys.executable, "spacy": options.spacy, "release": options.release}
        self.release, self.plot = str(options.release.with_name("hmmtag")), options.plot
        self.race, self.rounds = partial(race, rounds=options.rounds), options.rounds
        self.ewt = options.corpora / "en_ewt/en_ewt-ud-train.conllu"
        prepare_treebank(self.ewt.parent)
        self.words = prepare_news(options.corpora / "wikinews")

    def calls(self, *entrants: tuple[str, str, str, str]) -> list[float]:
        """Return the best seconds of each (environment, method, model, text) of calls.py."""
        seconds: list[list[float]] = [[] for _ in entrants]
        for _ in range(self.rounds):
            for own, (environment, *arguments) in zip(seconds, entrants, strict=True):
                run([str(self.pythons[environment]), CALLS, *arguments])
                own.append(float(Path("output").read_text()))
        return list(map(min, seconds))

    def taggers(self, text: str) -> dict[str, Command]:
        theirs = {name: [*self.peer, key, "tag", key, text] for name, key in KEYS.items()}
        return {HMM: tag("hmm", text), CRF: tag("crf", text)} | theirs

    def overview(self) -> None:
        row("Tagger", "Accuracy", "Words a second", "Peak MiB", "Training, s")
        row("---", *["---:"] * 4)
        ours = {HMM: train("hmm", self.ewt), CRF: train("crf", self.ewt, "--type", "crf")}
        theirs = {name: [*self.peer, key, "train", "train.tsv", key] for name, key in KEYS.items()}
        training = self.race(ours | theirs)
        runs, points = self.race(self.taggers("news.tokens")), {}
        for name, command in self.taggers("test.tokens").items():
            speed, score = points[name] = self.words["news"] / runs[name].seconds, accuracy(command)
            costs = f"{runs[name].mebibytes:.0f}", f"{training[name].seconds:.1f}"
            row(name, f"{score:.2f}", f"{round(speed, -3):,.0f}", *costs)
        if self.plot:
            draw(points, self.plot)

    def jobs(self) -> None:
        row("Job", "Seconds", "Peak MiB")
        row("---", "---:", "---:")
        growing = {f"Growing text, `{m}`": ["tag", "-m", m, "growing.txt"] for m in BUNDLED}
        for name, job in (command_jobs() | growing).items():
            seconds, mebibytes = self.race({name: [HMMTAG, *job]})[name]
            row(name, f"{seconds:.3g}", f"{mebibytes:.0f}")

    def ratios(self) -> None:
        ratio_heading()
        self._against_spacy()
        self._python()
        self._search()
        self._one_sentence()
        self._baum_welch()
        self._two_jobs()

    def _against_spacy(self) -> None:
        """spaCy reads only a sample. Start-up is timed apart, so that no scaling multiplies it."""
        ours, theirs = tag("en", "--output-format=conllu"), [*self.spacy, "spacy", "tag", SPACY]
        commands = {"news": [*ours, "news.txt"], "sample": [*theirs, "sample.txt"]}
        runs = self.race(commands | {"ours": [*ours, "one.txt"], "theirs": [*theirs, "one.txt"]})
        en, spacy = (
            (runs[text].seconds - runs[start].seconds) * 1e6 / self.words[text]
            for text, start in (("news", "ours"), ("sample", "theirs"))
        )
        ratio("Raw text to all columns, `en`, a million words", en, "spaCy `sm`", spacy)
        ratio(
            "Start-up and one sentence, `en`",
            runs["ours"].seconds,
            "spaCy `sm`",
            runs["theirs"].seconds,
        )

    def _python(self) -> None:
        en, en_pos, words, spacy = self.calls(
            ("ours", "annotate", "en", "sentences.txt"),
            ("ours", "annotate", "en-pos", "sentences.txt"),
            ("ours", "tag", "en-pos", "sentences.tokens"),
            ("spacy", "spacy", SPACY, "sentences.txt"),
        )
        ratio("One `annotate` call, `en`", en, "spaCy `sm`", spacy)
        row("One `annotate` call, `en-pos`", f"{en_pos:.3g}", "", "", "")
        row("One `tag` call, `en-pos`", f"{words:.3g}", "", "", "")

        methods = "annotate_many", "table"
        commands = {name: [sys.executable, CALLS, name, "en-pos", "news.txt"] for name in methods}
        runs = self.race(commands | {"command": tag("en-pos", "news.txt")})
        for name in methods:
            ratio(f"`{name}`", runs[name].seconds, "the command", runs["command"].seconds)

    def _search(self) -> None:
        search = [HMMTAG, "search", '[upos="ADJ"]+ [upos="NOUN"]', "-m", "en-pos", "news.txt"]
        runs = self.race({"search": search, "tag": tag("en-pos", "news.txt")})
        ratio("`search` in raw text", runs["search"].seconds, "`tag`", runs["tag"].seconds)

        run(tag("en", "news.txt", "--column", "upos,lemma", "-o", "tagged.conllu"))
        search = [HMMTAG, "search", '[upos="ADJ"]+ [lemma="woman"]', "tagged.conllu"]
        ours = self.race({"search": search})["search"].seconds
        run([*self.spacy, "spacy", "match", "", "tagged.conllu"])
        ratio("`search` in CoNLL-U", ours, "spaCy's `Matcher`", float(Path("output").read_text()))

    def _one_sentence(self) -> None:
        imports = [sys.executable, "-c", "import numpy, click"]
        texts = {"One sentence": "one.txt", "One sentence with an unknown word": "unknown.txt"}
        commands = {name: tag("en-pos", text) for name, text in texts.items()}
        runs = race(commands | {"imports": imports}, 20 * self.rounds)
        for name in texts:
            ratio(name, runs[name].seconds, f"`{imports[-1]}`", runs["imports"].seconds)

    def _baum_welch(self) -> None:
        for states in 17, 45:
            ours, theirs = [], []
            for _ in range(self.rounds):
                run([*self.peer, "hmmlearn", "iterate", "train.tokens", str(states)])
                theirs.append(float(Path("output").read_text()))
                ours.append(iteration("train.tokens", states))
            median = statistics.median(theirs)  # each is a difference of two times
            ratio(f"Baum-Welch iteration, {states} states", min(ours), "hmmlearn", median)

    def _two_jobs(self) -> None:
        jobs = {
            "pre-tokenized": tag("en-pos", "news.tokens"),
            "raw text": tag("en-pos", "news.txt"),
            "raw text to `conllu`, `en`": tag("en", "news.txt", "--output-format", "conllu"),
            "small files": tag("en-pos", "small"),
        }
        for name, job in jobs.items():
            runs = self.race({"one": job, "two": [*job, "--jobs", "2"]})
            ratio(f"`--jobs 2`, {name}", runs["two"].seconds, "one job", runs["one"].seconds)
        turns = [(), ("--jobs", "2")] * self.rounds
        times = [iteration("part.tokens", 45, *options) for options in turns]
        ratio("`--jobs 2`, Baum-Welch, 45 states", min(times[1::2]), "one job", min(times[::2]))

    def against_the_release(self) -> None:
        """These show whether a change has made anything slower. The manual does not quote them."""
        ratio_heading()
        jobs = command_jobs() | {"One sentence, `en`": ["tag", "-m", "en", "one.txt"]}
        for name, job in jobs.items():
            runs = self.race({"ours": [HMMTAG, *job], "theirs": [self.release, *job]})
            ratio(name, runs["ours"].seconds, "the release", runs["theirs"].seconds)
        calls = (
            ("annotate", "sentences.txt"),
            ("tag", "sentences.tokens"),
            ("annotate_many", "news.txt"),
        )
        for method, text in calls:
            ours, theirs = self.calls(
                *((each, method, "en-pos", text) for each in ("ours", "release"))
            )
            ratio(f"`{method}`, `en-pos`", ours, "the release", theirs)
        turns = [HMMTAG, self.release] * self.rounds
        times = [iteration("train.tokens", 45, program=program) for program in turns]
        ratio("Baum-Welch iteration, 45 states", min(times[::2]), "the release", min(times[1::2]))

    def columns(self) -> None:
        """UDPipe would take half an hour to train on all of en_ewt, so it learns an eighth."""
        test = str(self.ewt.with_name("en_ewt-ud-test.conllu"))
        udpipe, eighth = [*self.peer, "udpipe"], Path("train-eighth.conllu")
        trainers = {
            "hmmtag, en_ewt": train("all", self.ewt, "--column", "all"),
            "hmmtag, an eighth": train("few", eighth, "--column", "all"),
            "UDPipe 1, an eighth": [*udpipe, "train", str(eighth), "udpipe"],
        }
        ours = [HMMTAG, "tag", "-m"]
        taggers = [*ours, "all"], [*ours, "few"], [*udpipe, "tag", "udpipe"]
        entrants = list(zip(trainers, taggers, ["part", "part", "sample"], strict=True))
        training = self.race(trainers)
        tagging = self.race({name: [*job, f"{text}.conllu"] for name, job, text in entrants})
        row("All columns", *COLUMNS, "Words a second", "Peak MiB", "Training, s")
        row("---", *["---:"] * 7)
        for name, job, text in entrants:
            run([*job, test])
            scoring = [HMMTAG, "eval", test, "--predicted", "output", "--json"]
            found = json.loads(subprocess.check_output(scoring))["columns"]
            scores = (f"{100 * found[column]['accuracy']:.2f}" for column in COLUMNS)
            speed = self.words[text] / tagging[name].seconds
            costs = f"{tagging[name].mebibytes:.0f}", f"{training[name].seconds:.1f}"
            row(name, *scores, f"{round(speed, -2):,.0f}", *costs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in "corpora", "peers", "spacy", "release", "--plot":
        parser.add_argument(name, type=lambda path: Path(path).absolute())
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=REPORTS, action="append")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        benchmark = Benchmark(options)
        print("Words:", ", ".join(f"{name} {n:,}" for name, n in benchmark.words.items()))
        for report in options.only or REPORTS:
            print()
            getattr(benchmark, report)()


if __name__ == "__main__":
    main()
