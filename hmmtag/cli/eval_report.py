"""The scores of `hmmtag eval` and of `train --folds`, as text."""

from collections.abc import Iterator

from hmmtag.cli.messages import printable
from hmmtag.cli.tables import percent, table
from hmmtag.core.columns import LEMMA
from hmmtag.evaluation.scores import Scores

HEADLINES = {"accuracy": "accuracy", "f1": "entity F1", "many_to_one": "many-to-one"}


def report(scores: Scores, from_text: bool = False) -> Iterator[str]:
    """Yield the lines of a report. All but the tables of columns concern the first column."""
    yield from _summary(scores)
    columns, aligned = scores.get("columns", {}), scores.get("aligned", {})
    is_tokenized_otherwise = bool(aligned) and min(aligned["words"], aligned["sentences"]) < 1
    sections = (
        _columns(columns),
        _aligned(aligned) if from_text or is_tokenized_otherwise else [],
        _baselines(scores),
        _files(scores) if "files" in scores else [],
        _classes("type", scores["entities"]["types"]) if "entities" in scores else [],
        _classes("tag", scores["tags"]) if list(columns)[:1] != [LEMMA] else [],
        _confusions(scores["confusions"]),
        _errors(scores),
    )
    for section in filter(None, sections):
        yield from ("", *section)


def folds_report(scores: Scores) -> list[str]:
    columns = scores.get("columns") or {HEADLINES[scores["of"]]: scores}
    by_fold = zip(*(own["folds"] for own in columns.values()), strict=True)
    rows = [["fold", *columns]]
    rows += [[str(k), *map(percent, values)] for k, values in enumerate(by_fold, 1)]
    for key in "mean", "deviation":
        rows.append([key, *(percent(own[key]) for own in columns.values())])
    return table(rows, "<" + ">" * len(columns))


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
    if (judged := entities or scores).get("calibration_error") is not None:
        rows["calibration error"] = percent(judged["calibration_error"])
        notes["calibration error"] = f"at a mean confidence of {percent(judged['mean_confidence'])}"
    return table([(name, value, notes.get(name, "")) for name, value in rows.items()], "<><")


def _headline(scores: Scores) -> float:
    name = scores["interval"]["of"]
    return float(scores["entities"][name] if name == "f1" else scores[name])


def _columns(columns: Scores) -> list[str]:
    rows = [["column", "score", "known words", "unknown words", ""]]
    for name, own in columns.items():
        by_word = (percent(own.get(f"{kind}_accuracy")) for kind in ("known", "unknown"))
        rows.append([name, percent(_headline(own)), *by_word, HEADLINES[own["interval"]["of"]]])
    if not any("known_accuracy" in own for own in columns.values()):
        rows = [[*row[:2], row[-1]] for row in rows]
    return table(rows, "<" + ">" * (len(rows[0]) - 2) + "<") if columns else []


def _aligned(aligned: dict[str, float]) -> list[str]:
    return table([("aligned", "F1"), *((name, percent(f1)) for name, f1 in aligned.items())], "<>")


def _baselines(scores: Scores) -> list[str]:
    if "columns" not in scores:
        return [_against(scores["against"])] if "against" in scores else []
    columns = scores["columns"].items()
    return [f"{name}: {_against(own['against'])}" for name, own in columns if "against" in own]


def _against(other: Scores) -> str:
    difference, low, high = (f"{100 * other[key]:+.2f}" for key in ("difference", "low", "high"))
    return (
        f"{printable(other['model'])} scores {percent(other['score'])}: a difference of "
        f"{difference} (95% interval {low} to {high}, p = {other['p_value']:.3f})"
    )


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


def _errors(scores: Scores) -> list[str]:
    if "entity_errors" not in scores:
        errors = scores.get("errors", ())
        return [_error(each, each["word"], each["predicted"], each["gold"]) for each in errors]
    return [
        _error(each, each["text"], _entities(each, "predicted"), _entities(each, "gold"))
        for each in scores["entity_errors"]
    ]


def _entities(error: Scores, side: str) -> str:
    """An entity that is not all of the marked words is spelt out."""
    names = [
        each["type"] if each["text"] == error["text"] else f"{each['type']} ({each['text']})"
        for each in error[side]
    ]
    return " + ".join(names) or "O"


def _error(error: Scores, words: str, predicted: str, gold: str) -> str:
    context = " ".join([*error["before"], f"[{words}]", *error["after"]])
    return printable(f"{error['file']}:{error['line']}: {predicted} for {gold}: {context}")
