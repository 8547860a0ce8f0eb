"""The command `hmmtag explain`: print the trellis of each sentence."""

import json
import math
import shutil
import textwrap
from collections.abc import Iterator
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal

import click

from hmmtag.cli import options
from hmmtag.cli.messages import printable
from hmmtag.cli.tables import clipped, table, width
from hmmtag.core.options import ReadOptions
from hmmtag.tasks.explain import Cell, Explanation, TrellisColumn, explain_file


@click.command(
    epilog=options.examples(
        'echo "they fish" | hmmtag explain -m they-fish',
        'echo "The old man the boats." | hmmtag explain --plot trellis.png',
    )
)
@click.argument("path", default="-", type=options.FILE, metavar="[FILE]")
@options.model
@options.exact
@click.option("--json", "as_json", is_flag=True, help="Print a JSON object for each sentence.")
@options.plot("the first sentence's trellis")
@options.feature_columns
@options.read_options
def command(
    path: str,
    model_name: str | None,
    exact: bool,
    as_json: bool,
    plot: str | None,
    read_options: ReadOptions,
) -> None:
    """Show the trellis behind each sentence's tags."""
    pipeline = options.first_column(options.load_for_printing(model_name, plot, path))
    has_colours = options.has_colours()
    for k, explanation in enumerate(explain_file(pipeline, path, read_options, exact, as_json)):
        if as_json:
            options.print_lines([json.dumps(explanation.as_json())])
        else:
            gap = [""] if k > 0 else []
            options.print_lines([*gap, *_report(explanation, has_colours)], has_colours)
        if plot and k == 0:
            from hmmtag.cli.plots import draw_trellis

            draw_trellis(explanation, plot)


FIELDS = ("tag", "emission", "transit.", "Viterbi", "from", "forward", "backward", "posterior")
DISPENSABLE = ("backward", "forward", "transit.", "emission", "from")  # in a narrow terminal
LEXICALIZED = "+"  # after a tag
_DECIMALS = Context(prec=8, Emin=MIN_EMIN, Emax=MAX_EMAX)


def _report(explanation: Explanation, has_colours: bool) -> Iterator[str]:
    terminal = max(shutil.get_terminal_size().columns, 30)

    def styled(line: str, bold: bool | None = None, fg: str | None = None) -> str:
        return click.style(line, bold=bold, fg=fg) if has_colours and (bold or fg) else line

    lines = iter(_fitted_table(explanation, terminal))
    yield next(lines)
    for column in explanation.columns:
        word = styled(clipped(column.word, terminal - 10), bold=True)
        yield word if column.is_known else f"{word} (unknown)"
        for cell in column.cells:
            colour = "green" if cell.is_best else "red" if cell.is_greedy else None
            yield styled(next(lines), fg=colour)
        if column.hidden:
            yield f"  and {column.hidden} more"
        if column.reasons:
            yield from _wrapped(_reasons(column), terminal, "  ")
    yield ""
    for line in (*_legend(explanation), *_summary(explanation)):
        yield from _wrapped(line, terminal)


def _fitted_table(explanation: Explanation, terminal: int) -> list[str]:
    """Return the headings and a line for each cell, with as many fields as fit."""
    headings = {name: name for name in FIELDS} | {"tag": "  tag"}
    if not explanation.is_generative:
        headings["emission"] = "weight"
    tag_width = max(6, (terminal - 66) // 2)
    rows = [
        headings,
        *(_row(cell, tag_width) for each in explanation.columns for cell in each.cells),
    ]
    for n_dropped in range(len(DISPENSABLE) + 1):
        fields = [name for name in FIELDS if name not in DISPENSABLE[:n_dropped]]
        align = "".join("<" if name in ("tag", "from") else ">" for name in fields)
        lines = table([[row[name] for name in fields] for row in rows], align)
        if max(map(width, lines)) <= terminal:
            break
    return lines


def _row(cell: Cell, tag_width: int) -> dict[str, str]:
    mark = "*" if cell.is_best else "g" if cell.is_greedy else " "
    return {
        "tag": f"{mark} {clipped(cell.tag, tag_width)}{LEXICALIZED if cell.state_word else ''}",
        "emission": _number(cell.emission),
        "transit.": _number(cell.transition),
        "Viterbi": _number(cell.viterbi),
        "from": clipped(cell.back_pointer or "start", tag_width),
        "forward": _number(cell.forward),
        "backward": _number(cell.backward),
        "posterior": format(cell.posterior, ".4f" if cell.posterior >= 0.001 else ".3g"),
    }


def _number(log: float) -> str:
    """Write a weight with four significant digits, even one that no float can hold."""
    if log == -math.inf:
        return "0"
    return f"{math.exp(log):.4g}" if abs(log) < 700 else f"{_DECIMALS.exp(Decimal(log)):.4g}"


def _reasons(column: TrellisColumn) -> str:
    reasons = ", ".join(f"{name} {margin:+.2f}" for name, margin in column.reasons)
    is_despite = sum(margin for _, margin in column.reasons) < 0
    how = " by its neighbours, despite" if is_despite else ":"
    return f"{column.best} over {column.runner_up}{how} {reasons}"


def _legend(explanation: Explanation) -> Iterator[str]:
    """Explain the numbers that are not the textbook's emissions and transitions."""
    if any(cell.state_word for column in explanation.columns for cell in column.cells):
        yield (
            f"{LEXICALIZED} marks a lexicalized state, for that word alone. Its emission is the "
            "share of this spelling, and its transition includes the choice of the word"
        )
    if explanation.is_locally_normalised:
        yield "weight x transit. = P(tag | tag before, words), so unpruned paths sum to 1"
    elif not explanation.is_generative:
        yield "weight and transit. are exp(score); only whole paths are normalised"


def _summary(explanation: Explanation) -> Iterator[str]:
    columns, best, total, is_generative, _ = explanation
    yield "best path (*): " + " ".join(f"{column.word}/{column.best}" for column in columns)
    if is_generative and all(column.is_known for column in columns):
        weights = f"P(words, path) = {_number(best)}; P(words) = {_number(total)}"
    else:
        weights = f"its weight = {_number(best)}; that of all paths = {_number(total)}"
    yield f"{weights}; P(path | words) = {_number(min(best - total, 0))}"
    errors = ", ".join(f"{c.word}/{c.greedy} for {c.best}" for c in columns if c.greedy != c.best)
    yield "greedy decoding " + (f"(g) goes wrong: {errors}" if errors else "finds the same path")


def _wrapped(text: str, terminal: int, indent: str = "") -> list[str]:
    lines = textwrap.wrap(
        printable(text), terminal, initial_indent=indent, subsequent_indent="    "
    )
    return [clipped(line, terminal) for line in lines]
