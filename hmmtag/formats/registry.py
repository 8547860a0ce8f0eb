"""The table of formats. A new one needs a class, and a place here."""

from hmmtag.formats.base import Format
from hmmtag.formats.conllu import Conllu
from hmmtag.formats.delimited import Conll, Csv, Tsv
from hmmtag.formats.entities import Entities
from hmmtag.formats.jsonl import JsonLines
from hmmtag.formats.sample import Sample, Sureness, name_ending
from hmmtag.formats.slash import Slash
from hmmtag.formats.table import Table
from hmmtag.formats.text import Text, Tokens
from hmmtag.formats.vertical import Vertical

JSONL, TABLE, TEXT, TSV, CSV = JsonLines(), Table(), Text(), Tsv(), Csv()

# Of two formats that are equally sure of a sample, the earlier wins.
_IN_ORDER = JSONL, TABLE, Vertical(), Conllu(), TSV, Slash(), CSV, Conll(), Tokens(), TEXT
FORMATS: dict[str, Format] = {each.name: each for each in (*_IN_ORDER, Entities())}


def input_formats() -> list[str]:
    return sorted(name for name, each in FORMATS.items() if each.reads)


def output_formats() -> list[str]:
    return sorted(name for name, each in FORMATS.items() if each.writes)


def candidates(sample: Sample) -> list[Format]:
    """Return the formats that the options leave."""
    reading = sample.reading
    if reading.format:
        asked = FORMATS[reading.format]
        return [TABLE, asked] if asked in (CSV, TSV) else [asked]
    if (reading.documents or reading.markup) and not sample.is_table and not reading.tagged:
        return [each for each in FORMATS.values() if each.holds_prose]
    return list(FORMATS.values())


def recognise(sample: Sample) -> Format:
    """Go by the options or the file's name if they settle it, and else by the surest format."""
    possible = candidates(sample)
    if sample.reading.format:
        return next((each for each in possible[:-1] if each.sureness(sample)), possible[-1])
    for each in FORMATS.values():
        if sample.ending in each.endings:
            return each
    if not sample.filled:
        return TSV if sample.is_table else TEXT
    best, best_sureness = FORMATS[TEXT.name], Sureness.NO
    for each in possible:
        sureness = each.sureness(sample)
        if sureness == Sureness.SURE:
            return each
        if sureness > best_sureness:
            best, best_sureness = each, sureness
    return best


def named_output(path: str) -> Format | None:
    """Return the output format that a file's name means, if it means one."""
    ending = name_ending(path)
    return next((each for each in FORMATS.values() if ending in each.output_endings), None)
