from hmmtag.core.arrays import Bytes, Ids

def leftmost_longest(
    word_class: Ids,
    bounds: Ids,
    meets: Bytes,
    last_bounds: Ids,
    last_states: Ids,
    condition: Ids,
    source_bounds: Ids,
    sources: Ids,
    is_first: Bytes,
    pattern: Ids,
) -> tuple[Ids, Ids, Ids]: ...
