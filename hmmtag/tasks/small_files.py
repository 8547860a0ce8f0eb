"""Tag small files together. Alone, each would cost more in overhead than in words."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from hmmtag.core.arrays import Ids, bounds_of, ids, joined_bounds
from hmmtag.core.batch import Batch, Block, Spacing
from hmmtag.core.errors import Error, collect_warnings
from hmmtag.core.strings.spans import Spans, concatenated
from hmmtag.core.tagging import Tagging
from hmmtag.pipeline import Reader

GROUP_BYTES = 1 << 19
GROUP_FILES = 1000
_BETWEEN_FILES = b"\n\n"

Numbered = tuple[int, Block | Error]  # the number of a file, and a block of it or its fault


def in_groups(items: Iterable[Numbered]) -> Iterator[list[Numbered]]:
    """Gather small neighbours that open their files and have one layout. Others stay alone."""
    group: list[Numbered] = []
    layout, size = None, 0
    for number, block in items:
        if isinstance(block, Error) or not _is_small_opening(block):
            if group:
                yield group
            yield [(number, block)]
            group, size = [], 0
            continue
        if group and (block.layout != layout or size >= GROUP_BYTES or len(group) == GROUP_FILES):
            yield group
            group, size = [], 0
        group.append((number, block))
        layout, size = block.layout, size + len(block.data)
    if group:
        yield group


def _is_small_opening(block: Block) -> bool:
    is_plain = not (block.resumes or block.breaks_off or block.in_document)
    return is_plain and block.line == 1 and len(block.data) < GROUP_BYTES


def tag_together(
    batches: Sequence[Batch], read: Reader, tag: Callable[[Batch], Tagging]
) -> list[tuple[Batch, Tagging]] | None:
    """Cut and tag batches as one, with the result that each would have alone.

    Returns None where that cannot be done, or where a warning would have to name its file.
    """
    if not _can_join(batches):
        return None
    origins = bounds_of([len(batch.block.data) + len(_BETWEEN_FILES) for batch in batches])
    with collect_warnings() as warnings:
        whole = read.cut(_joined(batches, origins))
        tagging = tag(whole)
    if warnings:
        return None
    edges, found = np.searchsorted(whole.position[whole.firsts], origins).tolist(), []
    for k, batch in enumerate(batches):
        sentences = slice(edges[k], edges[k + 1])
        bounds = whole.bounds[sentences.start : sentences.stop + 1]
        words = slice(bounds[0], bounds[-1])
        if batch.is_raw and len(batch):
            batch = _cut_as_in(whole, words, origins[k], replace(batch, bounds=bounds - bounds[0]))
        found.append((batch, tagging.part(sentences, words)))
    return found


def _can_join(batches: Sequence[Batch]) -> bool:
    """If any has documents, the words of each must be in its own, and not in the last one's."""
    if any(batch.marks or batch.features for batch in batches):  # features are doubted by file
        return False
    if not any(batch.documents for batch in batches):
        return True
    return all(b.documents and b.documents[0].position <= b.position[0] for b in batches if len(b))


def _joined(batches: Sequence[Batch], origins: Ids) -> Batch:
    first, data = batches[0], b"".join(batch.block.data + _BETWEEN_FILES for batch in batches)
    shift = np.repeat(origins[:-1], [len(batch) for batch in batches])
    if first.is_raw:  # a tokenizer also looks at the text between the chunks
        start = np.concatenate([batch.words.start for batch in batches]) + shift
        end = np.concatenate([batch.words.end for batch in batches]) + shift
        words = Spans(np.frombuffer(data, np.uint8), start, end)
    else:
        words = concatenated([batch.words for batch in batches])
    return Batch(
        block=first.block._replace(data=data),
        line_starts=ids([0]),
        words=words,
        bounds=joined_bounds(batch.bounds for batch in batches),
        position=np.concatenate([batch.position for batch in batches]) + shift,
        documents=[
            document._replace(position=document.position + origin)
            for batch, origin in zip(batches, origins.tolist(), strict=False)
            for document in batch.documents
        ],
        columns={name: concatenated([b.columns[name] for b in batches]) for name in first.columns},
        is_raw=first.is_raw,
    )


def _cut_as_in(whole: Batch, words: slice, origin: int, raw: Batch) -> Batch:
    """Give a raw batch the words that it has in the whole, where it starts at `origin`."""
    assert whole.spacing
    surface, space_after = whole.spacing
    own = Spans(raw.words.data, surface.start[words] - origin, surface.end[words] - origin)
    is_altered = None if whole.is_altered is None else whole.is_altered[words]
    return replace(
        raw,
        words=whole.words[words],
        position=own.start,
        spacing=Spacing(own, space_after[words]),
        is_altered=is_altered if is_altered is not None and is_altered.any() else None,
        is_raw=False,
    )
