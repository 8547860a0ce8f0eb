"""Format detection: choose the format of an input from its name and its first lines."""

import re
from collections.abc import Iterator

from hmmtag.core.batch import Block
from hmmtag.core.errors import Error, warn
from hmmtag.core.options import ReadRequest
from hmmtag.core.strings.lines import count_line_ends
from hmmtag.formats.base import Format
from hmmtag.formats.preview import (
    PREVIEW_BYTES,
    Certainty,
    Preview,
    first_lines,
    is_blank,
    is_no_row,
    is_one_word,
    opens_columns,
)
from hmmtag.formats.registry import CSV, FORMATS, TABLE, TEXT, TSV
from hmmtag.formats.spreadsheet import find_separator, usual_width


def detect(preview: Preview, at_end: bool) -> tuple[Format, Preview] | None:
    """Return the format and the lines that show its layout, or None if more lines are needed.

    `at_end` says that no more will come. A pipe that must be answered at once is judged by as few
    lines as possible, because how many more have arrived is chance.
    """
    if not preview.is_streaming:
        return (_likeliest(preview), preview) if at_end else None

    unnamed = Preview(preview.name, preview.lines, preview.request)
    for candidate in _candidates(unnamed) if unnamed.nonblank else ():
        n_lines = candidate.lines_to_detect(unnamed)
        if n_lines is None:
            return (_likeliest(preview), preview) if at_end else None
        if n_lines:
            return candidate, unnamed.with_lines(preview.lines[:n_lines])

    lines, is_complete = _first_sentence(unnamed)
    if not is_complete and not at_end:
        return None
    # Any such lines open columns, so treat them as if a file's name said so.
    extension = "conll" if lines and not preview.request.tagged else ""
    first = Preview(preview.name, lines, preview.request, extension)
    return _likeliest(first), first


def _candidates(preview: Preview) -> list[Format]:
    """Return the formats that the options allow."""
    options = preview.options
    if options.format:
        asked = FORMATS[options.format]
        return [TABLE, asked] if asked in (CSV, TSV) else [asked]
    is_for_prose = options.documents or options.markup
    if is_for_prose and not preview.is_table and not preview.request.tagged:
        return [each for each in FORMATS.values() if each.holds_prose]
    return list(FORMATS.values())


def _likeliest(preview: Preview) -> Format:
    """Go by the options or the file's name if they settle it, and else by certainty."""
    candidates = _candidates(preview)
    if preview.options.format:
        return next((each for each in candidates[:-1] if each.certainty(preview)), candidates[-1])
    for each in FORMATS.values():
        if preview.extension in each.extensions:
            if not each.rules_out(preview):
                return each
            warn(preview.name, f"read as --format tsv, since it lacks the columns of {each.name}")
            return TSV
    if not preview.nonblank:
        return TSV if preview.is_table else TEXT
    best: Format = TEXT
    best_certainty = Certainty.NO
    for each in candidates:
        certainty = each.certainty(preview)
        if certainty == Certainty.CERTAIN:
            return each
        if certainty > best_certainty:
            best, best_certainty = each, certainty
    return best


def _first_sentence(preview: Preview) -> tuple[list[str], bool]:
    """Return the lines of a pipe's first sentence in columns, and whether they have all arrived.

    Prose needs none.
    """
    lines, options = preview.lines, preview.options
    nonblank = [k for k, line in enumerate(lines) if not is_blank(line)]
    if not nonblank:
        return [], False
    is_prose = options.documents or options.markup or not opens_columns(lines[nonblank[0]])
    if options.format is None and is_prose and not preview.request.tagged:
        return [], True
    first_row = next((k for k in nonblank if not is_no_row(lines[k])), len(lines))
    for k in range(first_row, len(lines)):
        if is_blank(lines[k]):
            return lines[:k], True
    return lines, False


# Checking the guess


_TEI = rb"<w\s[^<>]{0,200}\b(?:pos|lemma|ana|msd|type)="
_PEOPLES_DAILY = rb"\d{8}-\d\d-\d{3}-\d{3}/m\s|/[a-z]+\](?:n[stz]|[il])\s"
_SUBTITLES = rb"\d:\d\d[,.]\d{3} --> \d"


def check_foreign_formats(head: bytes, name: str, request: ReadRequest) -> None:
    """Name a format that has no reader and would be misread, given the first bytes of an input."""
    if request.tagged and b"</w>" in head and re.search(_TEI, head):
        problem = "TEI, with its tags in the attributes of <w>, cannot be read"
        raise Error.at(name, f"{problem}; convert it to CoNLL-U, or to a vertical file")
    if (b"/m" in head or b"]n" in head) and re.search(_PEOPLES_DAILY, head):
        problem = "this looks like the People's Daily corpus, whose line ids count as words"
        warn(name, f"{problem}; remove those, and the brackets and tags of its compounds")
    if b" --> " in head and re.search(_SUBTITLES, head):
        problem = "this looks like SRT or WebVTT subtitles, whose numbers and times count as words"
        warn(name, f"{problem}; remove those lines")


def check_prose(blocks: Iterator[Block], request: ReadRequest, is_pipe: bool) -> Iterator[Block]:
    """Pass on what was detected as prose, and warn once if it looks like another format."""
    opening, is_judged, has_warned = b"", False, False
    was_previewed = not is_pipe
    for block in blocks:
        yield block
        if not is_judged:
            opening += block.data[:PREVIEW_BYTES]
            is_judged = count_line_ends(opening) >= 50 or len(opening) >= PREVIEW_BYTES
            has_warned = is_judged and _warn_of_format(opening, block.name, request, was_previewed)
        elif not has_warned and block.data.count(b"\t", 0, 4096) > 100:
            has_warned = _warn_of_format(block.data, block.name, request)
    if not is_judged:
        _warn_of_format(opening, block.name, request, was_previewed)


def _warn_of_format(
    data: bytes, name: str, request: ReadRequest, was_previewed: bool = False
) -> bool:
    """Warn if prose looks like another format, and return whether it did."""
    if not was_previewed:
        check_foreign_formats(data[:PREVIEW_BYTES], name, request)
    lines = first_lines(data, has_ended=True)
    nonblank = [line for line in lines if line.strip()]
    likely: Format = TEXT
    may_have_tags = any(separator in data for separator in (b"/", b"_", b"|"))
    if not was_previewed and (len(nonblank) > 1 or may_have_tags):
        likely = _likeliest(Preview(name, lines, request))
    if likely is TABLE:
        likely = CSV
    if likely is TEXT and any(map(opens_columns, nonblank[1:])):
        likely = TSV if 4 * sum(map(opens_columns, nonblank)) > len(nonblank) else TEXT
    if len(nonblank) > 2 and sum(map(is_one_word, nonblank)) > 0.9 * len(nonblank):
        has_cells = usual_width(nonblank, find_separator(nonblank)).cells > 1
        likely = CSV if likely is CSV or (has_cells and b"\t" not in data) else TSV
    if likely is TEXT:
        return False
    warn(name, f"read as prose, a sentence a line, but it looks like --format {likely.name}")
    return True
