from enum import IntEnum

from hmmtag.core.arrays import Bytes, Ids

class Row(IntEnum):
    OTHER = -1
    BLANK = -2
    HASH = -3
    DOCSTART = -4
    RANGE = -5
    DECIMAL = -6

def split_words(data: Bytes, n_lines: int, unicode_spaces: bool) -> tuple[Ids, Ids, Ids, Ids]: ...
def split_rows(data: Bytes, n_lines: int, separator: int, quotes: bool, columns: Ids) -> Ids: ...
