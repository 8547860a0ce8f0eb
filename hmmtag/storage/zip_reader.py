"""Read the members of a zip archive. `zipfile` cannot leave one packed, and is slow to import."""

import io
import struct
import zlib
from typing import BinaryIO, NamedTuple

STORED, DEFLATED = 0, 8

# The records, without the fields that are of no use here
_END = struct.Struct("<10xH4xI2x")  # members, and where the directory starts
_ENTRY = struct.Struct("<10xH4xIIIHHH8xI")  # of the directory
_HEADER = struct.Struct("<26xHH")  # of a member's data: the sizes of two fields that follow
_END_MARK, _LONGEST_COMMENT = b"PK\5\6", 0xFFFF


class Member(NamedTuple):
    name: str
    method: int
    checksum: int
    packed_size: int
    size: int
    place: int  # of its header

    def read(self, stream: BinaryIO) -> bytes:
        stream.seek(self.place)
        stream.seek(sum(_HEADER.unpack(stream.read(_HEADER.size))), io.SEEK_CUR)
        return stream.read(min(self.packed_size, 2 * self.size + 1024))

    def unpack(self, data: bytes) -> bytes:
        if self.method == DEFLATED:  # no further than the declared size; 0 would mean no limit
            data = zlib.decompressobj(-zlib.MAX_WBITS).decompress(data, max(self.size, 1))
        if len(data) != self.size or zlib.crc32(data) != self.checksum:
            raise ValueError("wrong checksum")
        return data


def directory(stream: BinaryIO, most: int) -> list[Member]:
    """List the first members."""
    stream.seek(max(stream.seek(0, io.SEEK_END) - _END.size - _LONGEST_COMMENT, 0))
    tail = stream.read()
    n_members, start = _END.unpack_from(tail, tail.rindex(_END_MARK))
    stream.seek(start)
    members = []
    for _ in range(min(n_members, most)):
        entry = _ENTRY.unpack(stream.read(_ENTRY.size))
        method, checksum, packed_size, size, name_size, extra_size, comment_size, place = entry
        name = stream.read(name_size).decode()
        stream.seek(extra_size + comment_size, io.SEEK_CUR)
        members.append(Member(name, method, checksum, packed_size, size, place))
    return members
