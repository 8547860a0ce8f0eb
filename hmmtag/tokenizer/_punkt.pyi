from hmmtag.core.arrays import Array, Flags, Ids
from hmmtag.core.strings.spans import Vocabulary
from hmmtag.tokenizer.graphemes import Graphemes
from hmmtag.tokenizer.punkt import PunktParameters

NO_ABBREVIATION: int
TITLE: int
ABBREVIATION: int
AMBIGUOUS: int
MAX_ABBREVIATION: int

class PunktLookup:
    def __init__(
        self, parameters: PunktParameters, abbreviations: Vocabulary, kinds: Ids
    ) -> None: ...
    def are_abbreviations(self, graphemes: Graphemes, starts: Array, periods: Array) -> Flags: ...
    def are_starters(self, graphemes: Graphemes, positions: Array) -> Flags: ...

def stem_starts(graphemes: Graphemes, periods: Array) -> Array: ...
