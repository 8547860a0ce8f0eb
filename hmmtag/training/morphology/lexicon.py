"""The lexicons of `train --lexicon`, in terms of a model's tags."""

from collections.abc import Sequence

import numpy as np

from hmmtag.core.arrays import NO_TAG
from hmmtag.core.columns import UPOS, TagSet
from hmmtag.core.errors import quote, warn
from hmmtag.core.strings.characters import lowercased
from hmmtag.core.strings.spans import Spans
from hmmtag.formats.lists import read_lexicon
from hmmtag.models.morphology.edits import TaggedForms
from hmmtag.models.morphology.lemma_lexicon import LemmaLexicon


def load_lexicon(
    paths: Sequence[str], encoding: str | None, tag_set: TagSet
) -> LemmaLexicon | None:
    """Read lexicons, of which an earlier one wins. A model of other tags ignores their UPOS."""
    numbers = {tag: k for k, tag in enumerate(tag_set.names)} | {"": NO_TAG}
    rows = []
    for path in paths:
        skipped: dict[str, int] = {}  # the tags that the model lacks, and a line that has each
        for word, lemma, tag, line in read_lexicon(path, encoding):
            if tag in numbers or tag_set.column != UPOS:
                rows.append((word, lemma, numbers.get(tag, NO_TAG)))
            else:
                skipped.setdefault(tag, line)
        for tag, line in list(skipped.items())[:3]:
            warn(f"{path}:{line}", f"the corpus has no tag {quote(tag)}; ignoring its rows")
    return LemmaLexicon.of(rows) if rows else None


def with_listed_lemmas(forms: TaggedForms, lemmas: Spans, lexicon: LemmaLexicon) -> Spans:
    """Take the missing lemmas of a corpus from a lexicon, so that edit rules can be learned."""
    for words in forms.words, lowercased(forms.words):
        valid = words.emptied(~lexicon.lists(words, forms.tag))
        for listed in lexicon.look_up(words, forms.tag), valid:
            missing = np.flatnonzero(lemmas.sizes == 0)
            lemmas = lemmas.replaced(missing, listed[missing])
    return lemmas
