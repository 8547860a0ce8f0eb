"""`tag --gazetteer`: each listed name is an entity, whatever the model finds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Flags, Ids, ids
from hmmtag.core.batch import Batch
from hmmtag.core.phrases import find_names, runs_of
from hmmtag.core.schemes import Entities, SpanTags
from hmmtag.core.strings.characters import (
    DIGIT,
    LOWER,
    UPPER,
    case_folded,
    first_classes,
    plain,
    to_nfc,
)
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.core.tagging import Tagging
from hmmtag.entities.marking import longest_first, overruled


class Gazetteer(NamedTuple):
    """A name in lower case matches in any case. Another matches as written, or in capitals."""

    types: list[str]
    names: Vocabulary  # as `_laid_out` writes them
    type: Ids  # of each name

    @staticmethod
    def of(types: list[str], words: Spans, bounds: Ids, own_type: Ids) -> Gazetteer:
        """Take names that are cut into words. One that comes twice keeps its first type."""
        written = runs_of(_laid_out(to_nfc(words).translated(plain)), bounds[:-1], bounds[1:])
        names = Vocabulary()
        name = names.add(written + written.translated(str.upper))
        _, first = np.unique(name, return_index=True)
        return Gazetteer(types, names, ids(np.tile(own_type, 2)[first]))

    def imposed_on(self, tagging: Tagging, batch: Batch) -> Tagging:
        own = SpanTags(tagging.tag_set.names).types
        types = list(dict.fromkeys([*own, *self.types]))
        found = self._find(batch)
        new = found._replace(type=ids([types.index(each) for each in self.types])[found.type])
        return overruled(tagging, batch.bounds, new, types, sure=np.ones(len(new.start)))

    def _find(self, batch: Batch) -> Entities:
        words, every = to_nfc(batch.words), np.arange(len(batch))
        found = Entities.joined(
            find_names(_laid_out(cased), batch.bounds, self.names, limits.NAME_WORDS, every)
            for cased in (words.translated(plain), case_folded(words))
        )
        return longest_first(found._replace(type=self.type[found.type]))


def _laid_out(words: Spans) -> Spans:
    """Put words end to end, with a space only where no sign parts them.

    So `Coca-Cola` matches `Coca - Cola`, and `cargo` does not match `car go`.
    """
    needs_space = _is_spaced(words.suffix(1)) & np.roll(_is_spaced(words), -1)
    text = join(words, Spans.either(needs_space, " ", ""))
    end = np.where(needs_space, text.end - 1, text.end)  # the space is between words, in neither
    return Spans(text.data, text.start, end)


def _is_spaced(words: Spans) -> Flags:
    """Flag those that open with a digit or a letter with case. Other scripts may have no spaces."""
    return np.isin(first_classes(words), [UPPER, LOWER, DIGIT])
