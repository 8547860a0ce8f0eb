from hmmtag.core.arrays import Array, Bytes, Ids
from hmmtag.core.strings.spans import Spans, Vocabulary

def best_pieces(
    words: Spans, pieces: Vocabulary, scores: Array, unknown_score: float
) -> tuple[Ids, Ids]: ...
def sum_codes(codes: Bytes, bounds: Ids, pieces: Ids) -> Array: ...
