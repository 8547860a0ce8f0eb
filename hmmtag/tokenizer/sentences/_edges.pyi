from hmmtag.core.arrays import Bytes, Flags
from hmmtag.tokenizer._punkt import PunktLookup
from hmmtag.tokenizer.graphemes import Graphemes

MAX_SHORT_WORD: int
NO_END: int
PUNCTUATION: int
TERMINATOR: int
SHORT_WORD: int
ELLIPSIS: int
CLOSED_PERIOD: int
CLOSED_QUESTION: int
UNAMBIGUOUS: int
OTHER: int
LOWERCASE: int
NUMBER: int
CITATION: int
NAME: int
STARTER: int
CONTINUATION: int
TRAILER: int
LEADER: int
DASH: int
NO_MARKER: int
LONE_BULLET: int
BULLETED: int
CANDIDATE: int

def endings_of(graphemes: Graphemes, may_end: Flags, punkt: PunktLookup) -> Bytes: ...
def openings_of(graphemes: Graphemes, punkt: PunktLookup) -> Bytes: ...
def markers_of(graphemes: Graphemes) -> Bytes: ...
def are_single_letters(graphemes: Graphemes) -> Flags: ...
