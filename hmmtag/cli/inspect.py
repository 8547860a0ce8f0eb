"""hmmtag inspect"""

import json
import shutil
import textwrap
from collections.abc import Iterator
from typing import Any

import click

from hmmtag.cli import options
from hmmtag.cli.messages import printable
from hmmtag.cli.tables import clipped, percent, table
from hmmtag.core.errors import plural
from hmmtag.storage import files as file
from hmmtag.tasks.inspect import describe, look_up, transitions


@click.command(
    epilog=options.examples("hmmtag inspect -m induced.npz", "hmmtag inspect --word back --json")
)
@options.model
@click.option("--word", metavar="WORD", help="Look up a word's tags.")
@options.as_json
@options.plot("the transitions")
def command(model_name: str | None, word: str | None, as_json: bool, plot: str | None) -> None:
    """Describe a model: its training, its tags and their typical words."""
    model = file.load(options.chosen_model(model_name))
    if word is None:
        found, report = describe(model), _model_report
    else:  # an ASCII locale hands over other bytes as surrogates
        found, report = (
            look_up(model, word.encode(errors="surrogateescape").decode(errors="replace")),
            _word_report,
        )
    options.print_lines([json.dumps(found, ensure_ascii=False)] if as_json else report(found))
    if plot:
        from hmmtag.cli.plots import draw_transitions

        draw_transitions(*transitions(model), plot)


def _model_report(found: dict[str, Any]) -> Iterator[str]:
    training, columns = found["training"], max(shutil.get_terminal_size().columns, 40)
    trained = f"{plural(training['sentences'], 'sentence')}, {plural(training['tokens'], 'word')}"
    trained += f", column {training['column']}" * bool(training["column"])
    trained += f"; train-unsup --{training['unsupervised']}" * bool(training["unsupervised"])
    facts = {
        "type": found["type"],
        "settings": ", ".join(
            f"{name} {value}" for name, value in found["settings"].items() if value is not False
        ),
        "trained on": training["tokens"] and trained,
        "credit": found["credit"],
        "licence": found["licence"] or "none stated",
        "tokenizer": found["tokenizer"],
        "knows": f"{plural(found['words'], 'word')}, {plural(len(found['tags']), 'tag')}"
        + (f" in {found['scheme']}" if found["scheme"] else ""),
    }
    for name, fact in facts.items():
        yield from textwrap.wrap(
            printable(fact or ""),
            columns,
            initial_indent=name.ljust(12),
            subsequent_indent=" " * 12,
        )
    yield ""
    rows = [
        (tag, percent(state["share"]), " ".join(state["words"]))
        for tag, state in found["states"].items()
    ]
    yield from (
        clipped(line, columns) for line in table([("tag", "share", "typical words"), *rows], "<><")
    )
    if found["transitions"]:
        yield ""
        rows = [
            (t["from"] or "(start)", t["to"] or "(end)", f"{t['probability']:.3f}")
            for t in found["transitions"]
        ]
        yield from table([("from", "to", "probability"), *rows], "<<>")


def _word_report(found: dict[str, Any]) -> Iterator[str]:
    yield printable(f"{found['word']}: {'a known' if found['known'] else 'an unknown'} word")
    headings = {"probability": "P(tag | word)", "count": "count", "emission": "P(word | tag)"}
    keys = list(next(iter(found["tags"].values()), ()))
    rows = [
        (tag, *(f"{values[key]:{'.10g' if key == 'count' else '.4g'}}" for key in keys))
        for tag, values in found["tags"].items()
    ]
    yield from (
        table([("tag", *map(headings.get, keys)), *rows], "<>>>")
        if rows
        else ["no tag can emit it"]
    )
