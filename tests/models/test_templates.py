"""The template language, in both of its notations."""

import pytest

from hmmtag.core.fields import DamagedError
from hmmtag.models.templates import (
    ANALYSER_NOTATION,
    TAGGER_NOTATION,
    AtomicTemplate,
    RelativePosition,
)

ATTRIBUTES = {"lower", "suffix2"}


def test_both_notations_write_the_same_template():
    template = AtomicTemplate("lower", RelativePosition(-1)), AtomicTemplate("suffix2")
    texts = {TAGGER_NOTATION: "-1:lower & suffix2", ANALYSER_NOTATION: "-1:lower 0:suffix2"}
    for notation, text in texts.items():
        assert notation.parse(text, ATTRIBUTES) == template
        assert notation.format(*template) == text


def test_a_position_may_be_a_search_by_tag():
    before, after = ANALYSER_NOTATION.parse("<NOUN/PRON:lower >VERB:lower", ATTRIBUTES)
    assert (before.position, after.position) == ((-1, ("NOUN", "PRON")), (1, ("VERB",)))


MALFORMED = ["", ":lower", "1:lower", "+0:lower", "+10:lower", "-1:upper", "-1:-1:lower", "<:lower"]
NOT_FOR_TAGGERS = ["0:lower", "<NOUN:lower", "-1:lower +1:lower", " & ".join(["lower"] * 4)]
NOT_FOR_ANALYSERS = ["lower", "-1:lower & +1:lower", "0:lower ", " ".join(["0:lower"] * 5)]


@pytest.mark.parametrize(
    ("notation", "texts"),
    [(TAGGER_NOTATION, NOT_FOR_TAGGERS), (ANALYSER_NOTATION, NOT_FOR_ANALYSERS)],
)
def test_a_damaged_template_is_refused(notation, texts):
    for text in MALFORMED + texts:
        with pytest.raises(DamagedError, match="template"):
            notation.parse(text, ATTRIBUTES)
