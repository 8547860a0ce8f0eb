"""Plots, drawn by matplotlib, which is an optional extra."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from hmmtag.cli.tables import clipped
from hmmtag.core.arrays import Array, argsort_descending
from hmmtag.core.errors import Error, warn
from hmmtag.formats.text.markup import valid_in_xml
from hmmtag.streams.output import check_output, open_output

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from hmmtag.models.base import Model
    from hmmtag.tasks.explain import Cell, Explanation
    from hmmtag.training.unsupervised.checkpoint import EmStep

MAX_TAGS = 40
MAX_WORDS = 40
BLUE, RED, GREY = "#1f5fa8", "#c8402f", "#b5b5b5"
# Users' words are text and never mathematics; the same data gives the same bytes.
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "hmmtag",
}


def check_plot(path: str) -> str:
    if not path.lower().endswith((".png", ".svg")):
        raise click.BadParameter("the name must end in .png or .svg")
    if not find_spec("matplotlib"):
        raise Error("--plot needs matplotlib; pip install 'hmmtag[plot]'")
    check_output(path)
    return path


@contextmanager
def _figure(path: str, title: str, width: float, height: float) -> Iterator[Axes]:
    import matplotlib
    from matplotlib.figure import Figure

    kind = path[-3:].lower()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(record=True) as caught:
        figure = Figure((width, height), dpi=120)
        axes = figure.subplots()
        axes.set_title(title, loc="left")
        yield axes
        with open_output(path) as stream:
            undated = {"Date": None} if kind == "svg" else None
            figure.savefig(stream, format=kind, bbox_inches="tight", metadata=undated)
    if kind == "png" and any("Glyph" in str(warning.message) for warning in caught):
        warn(path, "the font lacks some characters; an .svg file leaves fonts to the viewer")


def _label(text: str) -> str:
    return valid_in_xml(clipped(text, 22))


def _heat_map(
    path: str,
    title: str,
    table: Array,
    rows: list[str],
    columns: list[str],
    names: tuple[str, str],
    form: str,
) -> None:
    size = max(4, 0.38 * len(rows))
    with _figure(path, title, size, size) as axes:
        axes.imshow(np.sqrt(table), cmap="Blues", vmin=0, vmax=np.sqrt(table.max(initial=0)) or 1)
        axes.set_xticks(range(len(columns)), list(map(_label, columns)), rotation=90)
        axes.set_yticks(range(len(rows)), list(map(_label, rows)))
        axes.set(ylabel=names[0], xlabel=names[1])
        for row, column in np.argwhere(table >= 0.05):
            colour = "white" if table[row, column] > 0.4 * table.max() else "black"
            text = format(table[row, column], form).removeprefix("0")
            axes.text(column, row, text, ha="center", va="center", color=colour, size=7)


def draw_transitions(model: Model, path: str) -> None:
    tags, table, weights = model.label_names, model.transition_table(), model.transition_weights()
    kept = np.sort(argsort_descending(table[:, :-1].sum(axis=0))[:MAX_TAGS])
    title = "P(tag | tag before)"
    if weights is not None:
        title, table = "exp(weight) of a tag after a tag", np.exp(weights)
    if len(kept) < len(tags):
        title += f", for {len(kept)} of {len(tags)} tags"
    names, shown = [tags[k] for k in kept], np.hstack([kept, -1])
    rows, columns = [*names, "(start)"], [*names, "(end)"]
    form = ".2f" if weights is None else ".2g"
    _heat_map(path, title, table[np.ix_(shown, shown)], rows, columns, ("tag before", "tag"), form)


def draw_confusions(confusions: list[dict[str, Any]], path: str) -> None:
    by_rank = dict.fromkeys(entry[side] for entry in confusions for side in ("gold", "predicted"))
    tags = sorted(list(by_rank)[:MAX_TAGS]) or [""]
    table = np.zeros((len(tags), len(tags)), int)
    for entry in confusions:
        if entry["gold"] in tags and entry["predicted"] in tags:
            table[tags.index(entry["gold"]), tags.index(entry["predicted"])] = entry["count"]
    title = "Errors" if confusions else "No errors"
    _heat_map(path, title, table, tags, tags, ("gold", "predicted"), "d")


def draw_likelihood(steps: Sequence[EmStep], path: str) -> None:
    starts = sorted({step.start for step in steps})
    with _figure(path, "Baum-Welch", 6.5, 4) as axes:
        for start in starts:
            run = [(step.iteration, step.log_likelihood) for step in steps if step.start == start]
            axes.plot(*zip(*run, strict=True), marker=".", label=f"start {start}")
        axes.set(xlabel="iteration", ylabel="log likelihood")
        axes.yaxis.set_major_formatter("{x:,.10g}")
        axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        axes.grid(alpha=0.3)
        if 1 < len(starts) <= 10:
            axes.legend()


def draw_trellis(explanation: Explanation, path: str) -> None:
    columns = explanation.columns[:MAX_WORDS]
    tags = sorted({cell.tag for column in columns for cell in column.cells})
    title = "Posteriors and back-pointers; the best path in blue"
    if any(column.greedy != column.best for column in columns):
        title += ",\ngreedy errors in red"
    with _figure(path, title, max(5, 0.9 * len(columns)), max(2.5, 0.42 * len(tags))) as axes:
        for x, column in enumerate(columns):
            shown_before = columns[x - 1].cells if x else []
            rows_before = {cell.tag: tags.index(cell.tag) for cell in shown_before}
            for cell in column.cells:
                source = rows_before.get(cell.back_pointer) if cell.back_pointer else None
                _draw_cell(axes, cell, x, tags.index(cell.tag), source)
        words = [column.word for column in columns]
        rotation = 30 if max(map(len, words)) > 9 else 0
        axes.set_xticks(range(len(words)), list(map(_label, words)), rotation=rotation)
        axes.set_yticks(range(len(tags)), list(map(_label, tags)))
        axes.set(xlim=(-0.5, len(columns) - 0.4), ylim=(len(tags) - 0.4, -0.7))
        axes.grid(axis="y", alpha=0.15)


def _draw_cell(axes: Axes, cell: Cell, x: int, y: int, source: int | None) -> None:
    """Draw a dot as large as its posterior, and a line from the row of its back-pointer."""
    colour = BLUE if cell.is_best else RED if cell.is_greedy else GREY
    if source is not None:
        thickness, layer = (2.5, 2) if cell.is_best else (1, 1)
        axes.plot([x - 1, x], [source, y], color=colour, lw=thickness, zorder=layer)
    axes.scatter(x, y, 25 + 450 * cell.posterior, color=colour, edgecolors="white", zorder=3)
    if cell.posterior >= 0.01:
        axes.annotate(
            f"{cell.posterior:.2f}",
            (x, y),
            xytext=(11, 7),
            textcoords="offset points",
            size=7,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.6},
        )
