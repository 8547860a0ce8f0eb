from collections.abc import Sequence

from hmmtag.core.arrays import Array
from hmmtag.core.strings.spans import Spans
from hmmtag.models.features import FeatureExtractor

WORD: int
LOWER: int
SHAPE: int
LENGTH: int
SUFFIX: int
PREFIX: int
FIRST_CLASS: int
CASE: int
POSITION_AND_CASE: int
TOP_TAG: int
AMBIGUITY_CLASS: int
RECASED: int
STEM_TAG: int
LONGEST_STEM_TAG: int
CLUSTER: int

class WordAttributes:
    def __init__(
        self, extractor: FeatureExtractor, words: Spans, is_initial: Array | None
    ) -> None: ...
    def values(self, parts: Sequence[tuple[int, int]]) -> Spans: ...
