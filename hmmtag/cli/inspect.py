"""The command `hmmtag inspect`: describe a model, or one of its words."""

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
from hmmtag.tasks.inspect import describe, look_up, whole_tables


@click.command(
    epilog=options.examples(
        "hmmtag inspect",
        "hmmtag inspect --word back --json",
        "hmmtag inspect -m ice-cream --tables",
    )
)
@options.model
@click.option("--word", metavar="WORD", help="Look up a word's tags.")
@click.option("--tables", is_flag=True, help="Show a small HMM's transition and emission tables.")
@click.option("--counts", is_flag=True, help="Show the counts behind those tables.")
@options.as_json
@options.plot("the transitions")
def command(
    model_name: str | None,
    word: str | None,
    tables: bool,
    counts: bool,
    as_json: bool,
    plot: str | None,
) -> None:
    """Describe a model: its training, its tags and their typical words."""
    if (word is not None) + tables + counts > 1:
        raise click.UsageError("give only one of --word, --tables and --counts")
    pipeline = options.load_for_printing(model_name, plot)
    if word is not None:  # an ASCII locale hands over other bytes as surrogates
        word = word.encode(errors="surrogateescape").decode(errors="replace")
        found = look_up(options.first_column(pipeline), word)
        report = _word_report(found)
    elif tables or counts:
        found = whole_tables(options.first_column(pipeline), counts)
        report = _tables_report(found, counts)
    else:
        found = describe(pipeline)
        report = _model_report(found)
    options.print_lines([json.dumps(found, ensure_ascii=False)] if as_json else report)
    if plot:
        from hmmtag.cli.plots import draw_transitions

        draw_transitions(pipeline.model, plot)


def _model_report(found: dict[str, Any]) -> Iterator[str]:
    terminal = max(shutil.get_terminal_size().columns, 40)
    for name, fact in _facts(found).items():
        yield from textwrap.wrap(
            printable(fact), terminal, initial_indent=name.ljust(12), subsequent_indent=" " * 12
        )
    yield ""
    if "columns" in found:
        yield from _columns(found["columns"])
        yield from ("", printable(f"The rest is about {next(iter(found['columns']))}."), "")
    rows = [("tag", "share", "typical words")]
    for tag, state in found["states"].items():
        rows.append((tag, percent(state["share"]), " ".join(state["words"])))
    yield from (clipped(line, terminal) for line in table(rows, "<><"))
    if found["transitions"]:
        yield ""
        key = "weight" if "transition_weights" in found else "probability"
        rows = [("from", "to", key)]
        for each in found.get("transition_weights", found["transitions"]):
            before, after = each["from"] or "(start)", each["to"] or "(end)"
            rows.append((before, after, f"{each[key]:.3f}"))
        yield from table(rows, "<<>")


def _columns(columns: dict[str, Any]) -> list[str]:
    rows = [("column", "type", "values", "licence")]
    for name, own in columns.items():
        rows.append((name, own["type"], f"{own['values']:,}", own["licence"] or "none stated"))
    return table(rows, "<<><")


def _facts(found: dict[str, Any]) -> dict[str, str]:
    """An empty one gets no line."""
    training, settings = found["training"], found["settings"].items()
    trained = f"{plural(training['sentences'], 'sentence')}, {plural(training['tokens'], 'word')}"
    if training["column"]:
        trained += f", column {training['column']}"
    if training["unsupervised"]:
        trained += f"; train-unsup --{training['unsupervised']}"
    knows = f"{plural(found['words'], 'word')}, {plural(len(found['tags']), 'tag')}"
    if found["scheme"]:
        knows += f" in {found['scheme']}"
    return {
        "type": found["type"],
        "settings": ", ".join(f"{name} {value}" for name, value in settings if value is not False),
        "trained on": trained if training["tokens"] else "",
        "credit": found["credit"] or "",
        "licence": found["licence"] or "none stated",
        "tokenizer": found["tokenizer"],
        "knows": knows,
    }


def _tables_report(found: dict[str, Any], as_counts: bool) -> Iterator[str]:
    style = ".10g" if as_counts else ".4g"

    def matrix(columns: dict[str, dict[str, float]]) -> list[str]:
        rows = [["", *columns]]
        for name in next(iter(columns.values())):
            rows.append([name, *(format(own.get(name, 0), style) for own in columns.values())])
        return table(rows, "<" + ">" * len(columns))

    by_before = {"(start)": found["start"], **found["transitions"]}
    by_tag = {tag: {name: row[tag] for name, row in by_before.items()} for tag in found["start"]}
    yield "C(row's tag, column's tag)" if as_counts else "P(column's tag | row's tag)"
    yield from matrix(by_tag | ({"(end)": found["final"]} if "final" in found else {}))
    yield from ("", "C(word, tag)" if as_counts else "P(word | tag)")
    yield from matrix(found["emissions"])


def _word_report(found: dict[str, Any]) -> Iterator[str]:
    yield printable(f"{found['word']}: {'a known' if found['known'] else 'an unknown'} word")
    if not found["tags"]:
        yield "no tag can emit it"
        return
    headings = {"probability": "P(tag | word)", "count": "count", "emission": "P(word | tag)"}
    styles = {"probability": ".4g", "count": ".10g", "emission": ".4g"}
    keys = list(next(iter(found["tags"].values())))
    rows = [["tag", *(headings[key] for key in keys)]]
    for tag, values in found["tags"].items():
        rows.append([tag, *(format(values[key], styles[key]) for key in keys)])
    yield from table(rows, "<>>>")
