"""The silver data: a CoNLL-U file that grows as the teacher labels, so that a run can resume."""

import os
import re
from collections.abc import Iterator, Sequence

import numpy as np

from hmmtag.core.arrays import bounds_of
from hmmtag.core.batch import Batch, Spacing
from hmmtag.core.errors import UsageError
from hmmtag.core.layout import Layout
from hmmtag.core.options import WriteOptions
from hmmtag.formats.base import WriterState
from hmmtag.formats.registry import output_named
from hmmtag.formats.round_trip import without_breaks
from hmmtag.streams.compression import named_compression
from hmmtag.streams.output import is_stream, output_errors

FORMAT = "conllu"
HEADER = b"# model-labelled = hmmtag distill "
CHUNK_WORDS = 8000  # labelled and written at a time; fewer would need more padding


def chunks_of(text: Sequence[Batch]) -> Iterator[Batch]:
    """Yield runs of sentences with their words and spacing, and none of the input's columns."""
    for batch in filter(len, text):
        surface, space_after = batch.spacing or Spacing.apart(batch.words)
        for chunk, words in batch.sentence_runs(CHUNK_WORDS):
            yield chunk.replace(
                block=batch.block._replace(layout=Layout()),
                columns={},
                spacing=Spacing(surface[words], space_after[words]),
            )


def check_silver_name(path: str) -> None:
    if is_stream(path) or named_compression(path):
        raise UsageError("--silver must name an uncompressed file, so that a run can resume")


class SilverFile:
    """The file of one run's silver data. Its first line has the fingerprint of that run."""

    def __init__(self, path: str, fingerprint: str) -> None:
        self.path, self.fingerprint = path, fingerprint
        self.header = HEADER + f"{fingerprint}\n".encode()
        self.n_sentences = 0

    @property
    def weights_path(self) -> str:
        """Where the fine-tuned teacher is kept until the run ends."""
        return f"{self.path}.teacher"

    def is_foreign(self) -> bool:
        """Whether the file holds anything but this run's data."""
        return not self.header.startswith(self._opening())

    def is_silver(self) -> bool:
        """Whether any run of `distill` has written the file."""
        return self._opening().startswith(HEADER)

    def _opening(self) -> bytes:
        if not os.path.exists(self.path):
            return b""
        with open(self.path, "rb") as file:
            return file.read(len(self.header))

    def resume(self, chunks: Sequence[Batch]) -> int:
        """Return how many chunks an earlier run has labelled, and remove an unfinished one."""
        if not os.path.exists(self.path):
            return 0
        with output_errors(self.path), open(self.path, "r+b") as file:
            data = file.read()
            sentence_ends = [0, *(found.end() for found in re.finditer(b"\n\n", data))]
            bounds = bounds_of([chunk.n_sentences for chunk in chunks])
            n_chunks = int(np.searchsorted(bounds, len(sentence_ends))) - 1
            self.n_sentences = int(bounds[n_chunks])
            if sentence_ends[self.n_sentences] < len(data):
                file.truncate(sentence_ends[self.n_sentences])
        return n_chunks

    def append(self, labelled: Batch) -> None:
        state, header = WriterState(self.n_sentences), b"" if self.n_sentences else self.header
        rows = output_named(FORMAT).write(without_breaks(labelled, " "), WriteOptions(), state)
        with output_errors(self.path), open(self.path, "ab") as file:
            file.write(header + rows.tobytes())
        self.n_sentences += labelled.n_sentences
