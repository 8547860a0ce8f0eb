"""The registry of formats. A new format needs a class, and an entry here."""

from hmmtag.core.layout import Layout
from hmmtag.formats.annotated.brat import Brat
from hmmtag.formats.annotated.webanno import WebAnno
from hmmtag.formats.base import Format
from hmmtag.formats.entities import EntityList
from hmmtag.formats.json.jsonl import JsonLines
from hmmtag.formats.preview import extension_of
from hmmtag.formats.reports.page import Page
from hmmtag.formats.reports.sheets import EntitySheet, WordSheet
from hmmtag.formats.tabular.conllu import Conllu
from hmmtag.formats.tabular.delimited import Conll, Csv, Tsv
from hmmtag.formats.tabular.documents import DocumentTable
from hmmtag.formats.tabular.vertical import Vertical
from hmmtag.formats.text.plain import RawText, TokenizedText
from hmmtag.formats.text.slash import Slash

JSONL, TABLE, TEXT, TSV, CSV = JsonLines(), DocumentTable(), RawText(), Tsv(), Csv()

# Of two formats that are equally certain of an input, the earlier wins.
_ANNOTATED = Brat(), WebAnno(), JSONL
_OTHERS = TABLE, Vertical(), Conllu(), TSV, Slash(), CSV, Conll(), TokenizedText(), TEXT
FORMATS: dict[str, Format] = {each.name: each for each in (*_ANNOTATED, *_OTHERS, EntityList())}
# `--output-format csv` has a layout of its own, unlike a table of the format `csv` that is tagged.
OUTPUTS: dict[str, Format] = {each.name: each for each in (WordSheet(), EntitySheet(), Page())}


def output_named(name: str) -> Format:
    return OUTPUTS.get(name) or FORMATS[name]


def input_formats() -> list[str]:
    return sorted(name for name, each in FORMATS.items() if each.reads)


def output_formats() -> list[str]:
    return sorted(name for name, each in (FORMATS | OUTPUTS).items() if each.writes)


def format_of(layout: Layout) -> Format:
    return FORMATS.get(layout.format, Format())


def named_output(path: str) -> Format | None:
    """Return the output format that a file's name means, if it means one."""
    extension = extension_of(path)
    outputs = (FORMATS | OUTPUTS).values()
    return next((each for each in outputs if extension in each.output_extensions), None)
