from hmmtag.core.arrays import Array
from hmmtag.core.strings.spans import Spans
from hmmtag.tokenizer.graphemes import Graphemes

def punctuation_contexts(graphemes: Graphemes, positions: Array) -> Spans: ...
def split_contexts(graphemes: Graphemes, positions: Array) -> Spans: ...

class SplitWindows:
    reach: int
    ending: Spans
    def __init__(
        self,
        graphemes: Graphemes,
        at: Array,
        start: Array,
        end: Array,
        ending: Spans,
        reach: int,
        max_run: int,
    ) -> None: ...
    def text(self, low: int, high: int) -> Spans: ...
    def classes(self, low: int, high: int) -> Spans: ...
    def left_word(self) -> Spans: ...
    def right_word(self) -> Spans: ...
