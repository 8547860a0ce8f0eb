from hmmtag.core.arrays import Ids
from hmmtag.core.strings.spans import Spans, Vocabulary

def known_stems(
    words: Spans, forms: Vocabulary, word_of_form: Ids, max_suffix: int, min_bytes: int
) -> Ids: ...
