"""The scores of `hmmtag eval`, as text."""

from collections.abc import Iterator

from hmmtag.cli.messages import printable
from hmmtag.cli.tables import percent, table
from hmmtag.evaluation.scores import Scores

HEADLINES = {"accuracy": "accuracy", "f1": "entity F1", "many_to_one": "many-to-one"}


def report(scores: Scores) -> Iterator[str]:
    yield from _summary(scores)
    sections = (
        _against(scores["against"]) if "against" in scores else [],
        _files(scores) if "files" in scores else [],
        _classes("type", scores["entities"]["types"]) if "entities" in scores else [],
        _classes("tag", scores["tags"]),
        _confusions(scores["confusions"]),
        list(map(_error, scores.get("errors", ()))),
    )
    for section in filter(None, sections):
        yield from ("", *section)


def _summary(scores: Scores) -> list[str]:
    rows = {"sentences": f"{scores['sentences']:,}", "words": f"{scores['tokens']:,}"}
    names = {
        "many_to_one": "many-to-one",
        "one_to_one": "one-to-one",
        "v_measure": "V-measure",
        "accuracy": "accuracy",
        "known_accuracy": "  known words",
        "unknown_accuracy": "  unknown words",
        "sentence_accuracy": "  whole sentences",
    }
    rows |= {name: percent(scores[key]) for key, name in names.items() if key in scores}
    interval = scores["interval"]
    low, high = percent(interval["low"]), percent(interval["high"])
    notes = {
        HEADLINES[interval["of"]]: f"95% interval {low} to {high}",
        "V-measure": "below, each state stands for its commonest tag",
        "  unknown words": f"of {scores.get('unknown_tokens', 0):,}",
    }
    if entities := scores.get("entities"):
        names = {"f1": "entity F1", "precision": "  precision", "recall": "  recall"}
        rows |= {name: percent(entities[key]) for key, name in names.items()}
        rule = "strict" if entities["rule"] == "strict" else "CoNLL"
        notes["  precision"] = f"{entities['scheme']}, by the {rule} rule"
    return table([(name, value, notes.get(name, "")) for name, value in rows.items()], "<><")


def _against(other: Scores) -> list[str]:
    difference, low, high = (f"{100 * other[key]:+.2f}" for key in ("difference", "low", "high"))
    return [
        f"{printable(other['model'])} scores {percent(other['score'])}: a difference of "
        f"{difference} (95% interval {low} to {high}, p = {other['p_value']:.3f})"
    ]


def _files(scores: Scores) -> list[str]:
    rows = [("file", "words", "accuracy", "entity F1")]
    for name, part in scores["files"].items():
        f1 = part.get("entities", {}).get("f1")
        rows.append((name, f"{part['tokens']:,}", percent(part["accuracy"]), percent(f1)))
    return table([row if "entities" in scores else row[:-1] for row in rows], "<>>>")


def _classes(heading: str, classes: Scores) -> list[str]:
    rows = [
        (name, *(percent(own[key]) for key in ("precision", "recall", "f1")), f"{own['support']:,}")
        for name, own in classes.items()
    ]
    headings = heading, "precision", "recall", "F1", "support"
    return table([headings, *rows], "<>>>>") if rows else []


def _confusions(confusions: list[Scores]) -> list[str]:
    rows = [(each["gold"], each["predicted"], each["count"]) for each in confusions]
    return table([("gold", "predicted", "count"), *rows], "<<>") if rows else []


def _error(error: Scores) -> str:
    place = f"{error['file']}:{error['line']}"
    context = " ".join([*error["before"], f"[{error['word']}]", *error["after"]])
    return printable(f"{place}: {error['predicted']} for {error['gold']}: {context}")
