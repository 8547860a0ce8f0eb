"""The command `hmmtag install`: download a treebank and train a model for its language."""

from collections.abc import Iterator

import click

from hmmtag.cli import options
from hmmtag.cli.messages import inform, printable, progress, watch
from hmmtag.cli.tables import percent, table
from hmmtag.core.columns import TREEBANK_COLUMNS
from hmmtag.core.errors import listed
from hmmtag.storage.treebanks import Treebank, is_noncommercial
from hmmtag.tasks.install import Installation, InstallCallbacks, install, mirror_of, treebank_of
from hmmtag.training.supervised import TRAINERS


@click.command(
    epilog=options.examples("hmmtag install de", "hmmtag install French Czech --type crf")
)
@click.argument("languages", nargs=-1, required=True, metavar="LANGUAGE...")
@click.option("--type", "kind", type=click.Choice(list(TRAINERS)), help="[default: hmm]")
@click.option(
    "--mirror",
    metavar="URL",
    help="Where the treebanks are.  [default: $HMMTAG_MIRROR, else GitHub]",
)
@options.quiet
def command(languages: tuple[str, ...], kind: str | None, mirror: str | None) -> None:
    """Download a language's treebank, and train a model for it."""
    treebanks, mirror = dict.fromkeys(map(treebank_of, languages)), mirror_of(mirror)
    for k, treebank in enumerate(treebanks):
        installed = install(treebank, kind, mirror, InstallCallbacks(inform, watch, progress))
        if blank := [name for name in TREEBANK_COLUMNS if name not in installed.columns]:
            inform(f"left out {listed(blank)}, which the treebank leaves blank or nearly so")
        gap = [""] if k > 0 else []
        options.print_lines([*gap, *_report(treebank, installed)])


def _report(treebank: Treebank, installed: Installation) -> Iterator[str]:
    yield printable(f"{treebank.language} is installed in {installed.path}")
    yield f"Use it with `hmmtag tag -m {treebank.code}`."
    yield ""
    columns, aligned = installed.scores.get("columns", {}), installed.scores.get("aligned", {})
    rows = [("on its test set", "from raw text, F1", "on gold words", "")]
    rows += [(name, percent(aligned[name]), "", "") for name in ("words", "sentences") if aligned]
    for name, own in (columns or {installed.columns[0]: installed.scores}).items():
        share = own["tokens"] / installed.scores["tokens"]
        note = f"but only {share:.0%} of the words have one" if share < 0.95 else ""
        rows.append((name, percent(aligned.get(name)), percent(own["accuracy"]), note))
    yield from table(rows, "<>><")
    yield ""
    terms = ": it forbids commercial use" if is_noncommercial(treebank.licence) else ""
    yield f"licence  {treebank.licence}{terms}"
    yield f"credit   {treebank.credit}"
    if treebank.note:
        yield f"note     the treebank is unlike everyday text: {treebank.note}"
