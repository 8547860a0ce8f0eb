"""hmmtag explain"""

import math
import os
import shutil
import sys
import textwrap
from collections.abc import Iterator

import click

from hmmtag.cli import options
from hmmtag.cli.messages import printable
from hmmtag.cli.tables import clipped, table, width
from hmmtag.core.arrays import ids
from hmmtag.core.errors import Error
from hmmtag.core.layout import Reading
from hmmtag.decoding import Decoding, Runner
from hmmtag.formats.reader import read_blocks
from hmmtag.models.hmm.base import Hmm
from hmmtag.storage import files as file
from hmmtag.tasks.explain import Cell, Explanation, explain


@click.command(
    epilog=options.examples(
        'echo "they fish" | hmmtag explain -m data/they-fish.json',
        'echo "The old man the boats." | hmmtag explain --plot trellis.png',
    )
)
@click.argument("path", default="-", type=options.FILE, metavar="[FILE]")
@options.model
@options.exact
@options.plot("the first sentence's trellis")
@options.feature_columns
@options.reading_options
def command(
    path: str, model_name: str | None, exact: bool, plot: str | None, reading: Reading
) -> None:
    """Show the trellis behind each sentence's tags."""
    runner = Runner(file.load(options.chosen_model(model_name)), Decoding(exact=exact))
    is_hmm, shown = isinstance(runner.model, Hmm), 0
    colours = (
        sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    )
    for block in read_blocks([path], runner.model.reading(reading._replace(streaming=True))):
        batch = runner.parse(block)
        for sentence in range(batch.n_sentences):
            explanation = explain(runner, batch.subset(ids([sentence]))[0])
            options.print_lines([""] * bool(shown) + list(_report(explanation, is_hmm, colours)))
            if plot and not shown:
                from hmmtag.cli.plots import draw_trellis

                draw_trellis(explanation, plot)
            shown += 1
    if not shown:
        raise Error(f"{block.name}: no sentences")


def _number(log: float) -> str:
    """Write a weight plainly, or as a power of e where that would take many zeros."""
    if log == -math.inf:
        return "0"
    return f"{math.exp(log):.4g}" if -6.9 < log < 9.2 else f"e^{log:.1f}"


def _row(cell: Cell, room: int) -> list[str]:
    mark = "*" if cell.is_best else "g" if cell.is_greedy else " "
    emission, transition, viterbi, forward, backward = map(_number, cell[1:6])
    back = clipped(cell.back or "start", room)
    return [
        f"{mark} {clipped(cell.tag, room)}",
        emission,
        transition,
        viterbi,
        back,
        forward,
        backward,
        f"{cell.posterior:.4f}",
    ]


def _report(explanation: Explanation, is_hmm: bool, colours: bool) -> Iterator[str]:
    columns, terminal = explanation.columns, max(shutil.get_terminal_size().columns, 30)

    def wrapped(text: str, indent: str = "") -> list[str]:
        lines = textwrap.wrap(
            printable(text), terminal, initial_indent=indent, subsequent_indent="    "
        )
        return [clipped(line, terminal) for line in lines]

    def styled(line: str, bold: bool = False, fg: str | None = None) -> str:
        return click.style(line, bold=bold or None, fg=fg) if colours and (bold or fg) else line

    headings = [
        "  tag",
        "emission" if is_hmm else "weight",
        "transit.",
        "Viterbi",
        "from",
        "forward",
        "backward",
        "posterior",
    ]
    rows = [
        headings,
        *(_row(cell, max(6, (terminal - 66) // 2)) for column in columns for cell in column.cells),
    ]
    kept = list(range(len(headings)))
    for dropped in (None, 6, 5, 2, 1, 4):  # a narrow terminal loses the least telling columns
        kept = [k for k in kept if k != dropped]
        lines = table(
            [[row[k] for k in kept] for row in rows], "".join("<>>><>>>"[k] for k in kept)
        )
        if max(map(width, lines)) <= terminal:
            break
    body = iter(lines)
    yield next(body)
    for column in columns:
        yield styled(clipped(column.word, terminal - 10), bold=True) + " (unknown)" * (
            not column.is_known
        )
        for cell in column.cells:
            yield styled(
                next(body), fg="green" if cell.is_best else "red" if cell.is_greedy else None
            )
        if column.hidden:
            yield f"  and {column.hidden} more"
        if column.reasons:
            reasons = ", ".join(f"{name} {margin:+.2f}" for name, margin in column.reasons)
            is_despite = sum(margin for _, margin in column.reasons) < 0
            how = " by its neighbours, despite" if is_despite else ":"
            yield from wrapped(f"{column.best} over {column.rival}{how} {reasons}", "  ")
    yield ""
    for line in _verdict(explanation, is_hmm):
        yield from wrapped(line)


def _verdict(explanation: Explanation, is_hmm: bool) -> Iterator[str]:
    columns, best, total = explanation
    yield "best path (*): " + " ".join(f"{column.word}/{column.best}" for column in columns)
    is_probability = is_hmm and all(column.is_known for column in columns)
    names = (
        ["P(words, path)", "P(words)"] if is_probability else ["its weight", "that of all paths"]
    )
    logs = zip([*names, "P(path | words)"], (best, total, min(best - total, 0)), strict=True)
    yield "; ".join(f"{name} = {_number(log)}" for name, log in logs)
    slips = ", ".join(f"{c.word}/{c.greedy} for {c.best}" for c in columns if c.greedy != c.best)
    yield "greedy decoding " + (f"(g) goes wrong: {slips}" if slips else "finds the same path")
