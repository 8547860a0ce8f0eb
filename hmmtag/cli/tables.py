"""Plain-text tables that line up in a terminal."""

import unicodedata
from collections.abc import Iterable, Sequence

from hmmtag.cli.messages import printable


def width(text: str) -> int:
    """Return the number of terminal cells that a text takes."""
    if text.isascii():
        return len(text)
    visible = (c for c in text if unicodedata.category(c) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in visible)


def clipped(text: str, max_width: int) -> str:
    text = printable(text)
    if width(text) <= max_width:
        return text
    text = text[:max_width]
    while text and width(text) > max_width - 1:
        text = text[:-1]
    return text + "…"


def table(rows: Iterable[Sequence[object]], align: str) -> list[str]:
    """Lay out rows, with `<` or `>` in `align` for each column."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(width, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, size: int, side: str) -> str:
        space = " " * (size - width(cell))
        return cell + space if side == "<" else space + cell

    return ["  ".join(map(padded, row, widths, align)).rstrip() for row in cells]


def percent(score: float | None) -> str:
    return "-" if score is None else f"{100 * score:.2f}"
