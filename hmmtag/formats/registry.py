"""The table of formats. A new one needs a class, and a place here."""

from hmmtag.formats.base import Format
from hmmtag.formats.conllu import Conllu
from hmmtag.formats.delimited import Conll, Csv, Tsv
from hmmtag.formats.entities import Entities
from hmmtag.formats.jsonl import JsonLines
from hmmtag.formats.sample import Sample, Sureness
from hmmtag.formats.slash import Slash
from hmmtag.formats.text import Text, Tokens

TEXT, TSV, CSV = Text(), Tsv(), Csv()

# Of two formats that are equally sure of a sample, the earlier wins.
FORMATS: dict[str, Format] = {
    each.name: each
    for each in (Conllu(), TSV, Slash(), CSV, Conll(), Tokens(), TEXT, JsonLines(), Entities())
}


def input_formats() -> list[str]:
    return sorted(name for name, each in FORMATS.items() if each.reads)


def output_formats() -> list[str]:
    return sorted(name for name, each in FORMATS.items() if each.writes)


def recognise(sample: Sample) -> Format:
    """Go by the file's name if that settles it, and else by the format that is surest."""
    for each in FORMATS.values():
        if sample.ending in each.endings:
            return each
    if not sample.filled:
        return TSV if sample.is_table else TEXT
    best, best_sureness = FORMATS[TEXT.name], Sureness.NO
    for each in FORMATS.values():
        sureness = each.sureness(sample)
        if sureness == Sureness.SURE:
            return each
        if sureness > best_sureness:
            best, best_sureness = each, sureness
    return best
