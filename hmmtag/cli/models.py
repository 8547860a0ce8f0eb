"""The command `hmmtag models`: list the models and the languages."""

import json

import click

from hmmtag.cli import options
from hmmtag.cli.tables import table
from hmmtag.storage.lookup import BUNDLED_PATTERNS
from hmmtag.tasks.models import Listing, available_languages, bundled_patterns, named_models


@click.command(epilog=options.examples("hmmtag models", "hmmtag models --available"))
@click.option("--available", is_flag=True, help="List the languages that `install` knows.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON array.")
@click.option("--patterns", type=click.Choice(BUNDLED_PATTERNS), help="Print a bundled rule file.")
def command(available: bool, as_json: bool, patterns: str | None) -> None:
    """List the bundled English models and the installed ones."""
    if patterns:
        options.print_lines(bundled_patterns(patterns).splitlines())
        return
    found = available_languages() if available else named_models()
    if as_json:
        options.print_lines([json.dumps(found, ensure_ascii=False)])
    else:
        options.print_lines(_languages(found) if available else _models(found))


def _models(found: list[Listing]) -> list[str]:
    rows = [("name", "language", "type", "columns", "licence")]
    for each in found:
        columns = ",".join(each["columns"])
        rows.append((each["name"], each["language"], each["type"], columns, _licence(each)))
    return table(rows, "<<<<<")


def _languages(found: list[Listing]) -> list[str]:
    rows = [("name", "language", "words", "licence", "", "")]
    for each in found:
        state = "installed" if each["installed"] else ""
        words = "entities" if each["entities"] else f"{each['words']:,}"
        note = f"({each['note']})" if each["note"] else ""
        rows.append((each["name"], each["language"], words, _licence(each), state, note))
    return table(rows, "<<><<<")


def _licence(listing: Listing) -> str:
    terms = ", no commercial use" if listing["non_commercial"] else ""
    return f"{listing['licence'] or 'none stated'}{terms}"
