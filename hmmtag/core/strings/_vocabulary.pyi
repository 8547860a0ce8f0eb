from hmmtag.core.arrays import Bytes, Ids

class StringTable:
    data: Bytes
    bounds: Ids
    size: int
    def reserve(self, strings: int, n_bytes: int) -> None: ...
    def look_up(self, data: Bytes, start: Ids, end: Ids, add: bool) -> Ids: ...
