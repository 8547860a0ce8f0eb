"""Migrations, which convert the contents of an older model file to the current format version.

A migration spells out what its version's code implied. It must never take a value from the rest of
the package, whose defaults are free to change.
"""

from collections.abc import Callable

from hmmtag.core.errors import Error, quote
from hmmtag.core.fields import Contents, Fields

VERSION = 3


def migrated(fields: Fields) -> Fields:
    """Return the fields in the current version. A file of a newer version is an error."""
    version = fields.contents.get("version")
    if isinstance(version, int | float) and version > VERSION:
        problem = f"format version {quote(version)} needs a newer hmmtag; upgrade it"
        raise Error.at(fields.name, problem)
    for old in range(fields.choice("version", range(1, VERSION + 1)), VERSION):
        contents = MIGRATIONS[old](fields) | {"version": old + 1}
        fields = Fields(contents, fields.name, fields.is_json)
    return fields


def _from_version_1(fields: Fields) -> Contents:
    """Add the templates, lengths, constants and pruning that version 1 left to the code."""
    contents = {
        key.replace("segmenter.", "tokenizer.", 1): value for key, value in fields.contents.items()
    }
    contents["tokenizer.conventions"] = False  # version 1 had none
    if "segmenter.cuts.scale" in fields:
        contents |= _TOKENIZER_1
    if signature := fields.text("resume.signature"):  # of a checkpoint
        contents["resume.signature"] = signature.replace("Textbook ", "PlainEM ", 1)
    model_type = fields.text("type")
    if model_type in ("maxent", "memm", "crf"):
        contents |= _LENGTHS_1 | _loglinear_1(fields)
    elif model_type == "hmm" and fields.text("smoothing") == "interpolated":
        contents |= _LENGTHS_1 | _INTERPOLATED_1
    elif model_type == "hmm":
        n_arcs = len(fields.tags("counts.tags")) ** (fields.choice("order", (0, 1, 2)) + 1)
        has_beam = n_arcs > 10_000 and fields.text("smoothing") == "laplace"
        contents |= _pruning(1 << 30, 0.0, 1e-6 if has_beam else 0.0)
    return contents


def _pruning(max_candidates: int, ratio: float, beam: float) -> Contents:
    return {"pruning.most": max_candidates, "pruning.ratio": ratio, "pruning.beam": beam}


_LENGTHS_1 = {"lengths.word": 12, "lengths.ending": 6, "lengths.stem": 3, "lengths.one_in": 10}
_SPELLING_1 = [
    *("shape", "length", "recased"),
    *("suffix1", "suffix2", "suffix3", "suffix4", "suffix5"),
    *("prefix1", "prefix2", "prefix3", "prefix4"),
    *("stem3", "stem2", "stem1", "stem", "stem+suffix"),
]
_INTERPOLATED_1 = {
    **_pruning(8, 1 / 500, 1 / 100),
    "constants.strength": 6.0,
    "constants.unigram_alpha": 0.5,
    "constants.unknown_alpha": 0.1,
    "constants.spelling_alpha": 0.1,
    "guesser.templates": [*_SPELLING_1, "case", "case+recased", "case+suffix"],
    "guesser.weight": 0.5,
}
_TOKENIZER_1 = {
    "tokenizer.cuts.templates": [
        *("text-1+0", "text0+1", "text-1+1", "text-2+1", "text-1+2", "text-3+0", "text0+3"),
        *("classes-1+1", "classes-2+2", "classes-3+3"),
        *("left word", "right word", "left", "right", "ending"),
    ],
    "tokenizer.cuts.reach": 12,
    "tokenizer.cuts.longest_run": 20,
    "tokenizer.cuts.within_letters": False,
    "tokenizer.cuts.has_sure_cuts": False,
    "tokenizer.breaks.closing": [
        *("last", "last cased", "last shape", "last shape2", "last1", "last2", "last3")
    ],
    "tokenizer.breaks.opening": ["next", "next shape", "next1", "next2"],
    "tokenizer.breaks.longest": 6,
}

# A conjunction's index in these lists is its id in the file. X is a column or a gazetteer.
_CONJUNCTIONS_1 = [
    *("-2:lower & -1:lower", "-1:lower & lower", "-1:lower & +1:lower", "lower & +1:lower"),
    *("+1:lower & +2:lower", "-1:class & class & +1:class", "-1:shape & shape & +1:shape"),
    *("lower & -1:commonest", "lower & +1:commonest", "lower & +1:commonest & +2:commonest"),
]
_OF_COLUMN_1 = [
    *("-2:X", "-1:X", "X", "+1:X", "+2:X"),
    *("-2:X & -1:X", "-1:X & X", "X & +1:X", "+1:X & +2:X"),
    *("-2:X & -1:X & X", "-1:X & X & +1:X", "X & +1:X & +2:X"),
    *("lower & -1:X", "lower & X", "lower & +1:X", "-1:lower & X", "+1:lower & X"),
]
_OF_GAZETTEER_1 = ["-1:X", "X", "+1:X", "X & shape"]


def _loglinear_1(fields: Fields) -> Contents:
    clusters = []
    if "clusters.words" in fields:
        n_clusterings = len(fields.integers("clusters.class", (None, None), 0, 1000))
        clusters = [f"cluster{k + 1}" for k in range(min(n_clusterings, 32))]
    far = ["lower", "shape", "class"]
    near = [*far, "suffix2", "suffix3", *clusters]
    here = ["lower", *_SPELLING_1, "word", "class", "case+suffix2+class", "case+suffix3", *clusters]
    by_offset = {"-2:": far, "-1:": near, "": here, "+1:": near, "+2:": far}

    conjunctions, pruning = list(_CONJUNCTIONS_1), _pruning(8, 1 / 200, 1 / 100)
    if "scheme" in fields:
        conjunctions += ["-3:lower", "+3:lower"]
        pruning = _pruning(24, 1e-5, 1e-4)
    columns = [name for name in (fields.text("feature_columns") or "").split(",") if name]
    for k in range(1, min(len(columns), 4) + 1):
        conjunctions += [each.replace("X", f"column{k}") for each in _OF_COLUMN_1]
    for k in range(1, 5):
        if f"gazetteer{k}" in fields:
            conjunctions += [each.replace("X", f"gazetteer{k}") for each in _OF_GAZETTEER_1]
    return pruning | {
        "templates.window": [at + name for at, names in by_offset.items() for name in names],
        "templates.conjunctions": conjunctions,
        "templates.longest_name": 8,
    }


def _from_version_2(fields: Fields) -> Contents:
    """Give lemmatizers a neutral weight. The other new keys name parts that a model may lack."""
    weights = [key for key in fields.contents if key.endswith("lemmatizer.known_weight")]
    return fields.contents | {key.replace("known_weight", "word_weight"): 1.0 for key in weights}


MIGRATIONS: dict[int, Callable[[Fields], Contents]] = {1: _from_version_1, 2: _from_version_2}
