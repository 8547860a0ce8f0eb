"""The command `hmmtag install`: download a public corpus and train a model on it."""

from collections.abc import Iterator

import click

from hmmtag.cli import options
from hmmtag.cli.messages import inform, printable, progress, watch
from hmmtag.cli.tables import percent, table
from hmmtag.core.columns import TREEBANK_COLUMNS
from hmmtag.core.errors import listed
from hmmtag.storage.catalogue import PublicCorpus, is_noncommercial
from hmmtag.tasks.install import Installation, InstallCallbacks, corpus_of, install, mirror_of
from hmmtag.training.supervised import TRAINERS


@click.command(
    epilog=options.examples("hmmtag install de de-ner", "hmmtag install French Czech --type crf")
)
@click.argument("languages", nargs=-1, required=True, metavar="LANGUAGE...")
@click.option(
    "--type", "kind", type=click.Choice(list(TRAINERS)), help="[default: hmm; for entities, crf]"
)
@click.option(
    "--mirror",
    metavar="URL",
    help="Where the corpora are.  [default: $HMMTAG_MIRROR, else GitHub]",
)
@options.quiet
def command(languages: tuple[str, ...], kind: str | None, mirror: str | None) -> None:
    """Download a language's treebank, or with LANGUAGE-ner its entities, and train a model."""
    corpora, mirror = dict.fromkeys(map(corpus_of, languages)), mirror_of(mirror)
    # A model of entities borrows the tokenizer of its language's treebank, so those come first.
    for k, corpus in enumerate(sorted(corpora, key=lambda each: bool(each.types))):
        installed = install(corpus, kind, mirror, InstallCallbacks(inform, watch, progress))
        blank = [name for name in TREEBANK_COLUMNS if name not in installed.columns]
        if blank and not corpus.types:
            inform(f"left out {listed(blank)}, which the treebank leaves blank or nearly so")
        gap = [""] if k > 0 else []
        options.print_lines([*gap, *_report(corpus, installed)])


def _report(corpus: PublicCorpus, installed: Installation) -> Iterator[str]:
    yield printable(f"{corpus.title} is installed in {installed.path}")
    yield f"Use it with `hmmtag tag -m {corpus.name}`."
    yield ""
    yield from _entity_scores(installed) if corpus.types else _column_scores(installed)
    yield ""
    terms = ": it forbids commercial use" if is_noncommercial(corpus.licence) else ""
    yield f"licence  {corpus.licence}{terms}"
    yield f"credit   {corpus.credit}"
    if corpus.note:
        subject = "the corpus" if corpus.types else "the treebank is unlike everyday text"
        yield f"note     {subject}: {corpus.note}"


def _column_scores(installed: Installation) -> list[str]:
    columns, aligned = installed.scores.get("columns", {}), installed.scores.get("aligned", {})
    rows = [("on its test set", "from raw text, F1", "on gold words", "")]
    rows += [(name, percent(aligned[name]), "", "") for name in ("words", "sentences") if aligned]
    for name, own in (columns or {installed.columns[0]: installed.scores}).items():
        share = own["tokens"] / installed.scores["tokens"]
        note = f"but only {share:.0%} of the words have one" if share < 0.95 else ""
        rows.append((name, percent(aligned.get(name)), percent(own["accuracy"]), note))
    return table(rows, "<>><")


def _entity_scores(installed: Installation) -> list[str]:
    entities = installed.scores["entities"]
    rows = [("on its test set", "F1 on gold words"), ("entities", percent(entities["f1"]))]
    rows += [(name, percent(own["f1"])) for name, own in entities["types"].items()]
    return table(rows, "<>")
