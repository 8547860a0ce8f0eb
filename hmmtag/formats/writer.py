"""Tags back to bytes. Input in the output's own format keeps every byte but the tags."""

import numpy as np

from hmmtag.core.arrays import Bytes
from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error, UsageError, quote, warn
from hmmtag.core.lines import count_line_ends
from hmmtag.core.tagging import Tagging
from hmmtag.formats.base import Format, Writing
from hmmtag.formats.fit import tag_holding, word_holding
from hmmtag.formats.registry import FORMATS, TSV


def write(batch: Batch, tagging: Tagging, writing: Writing) -> Bytes:
    output = _output_format(batch, writing)
    remedy = "use --output-format jsonl or tsv"
    if tagging.n_best and not output.holds_n_best:
        raise UsageError(f"{output.name} has no room for --n-best; {remedy}")
    if writing.confidence and not output.holds_confidence:
        raise UsageError(f"{output.name} has no room for --confidence; {remedy}")
    _check_fit(batch, tagging, writing)
    if _is_in_place(batch, writing):
        return _encoded(output.rewrite(batch, tagging, writing), batch)
    return output.write(batch, tagging, writing)


def numbers_sentences(batch: Batch, writing: Writing) -> bool:
    """Whether the output depends on how many sentences came before."""
    return _output_format(batch, writing).numbers_sentences and not _is_in_place(batch, writing)


def missing_break(batch: Batch, writing: Writing) -> bytes:
    """Return what ends the last sentence, if the output copies an input that leaves it open."""
    if not len(batch) or not _is_in_place(batch, writing):
        return b""
    layout, tail = batch.block.layout, batch.block.data[-1024:]
    after_last_word = tail[len(tail.rstrip(b" \t\r\n")) :]
    lacking = _input_format(batch).final_line_ends - count_line_ends(after_last_word)
    return (layout.newline * max(lacking, 0)).decode().encode(layout.encoding)


def _input_format(batch: Batch) -> Format:
    return FORMATS.get(batch.block.layout.format, Format())


def _output_format(batch: Batch, writing: Writing) -> Format:
    if writing.format:
        return FORMATS[writing.format]
    given = _input_format(batch)
    return given if given.rewrites else TSV


def _is_in_place(batch: Batch, writing: Writing) -> bool:
    given = _input_format(batch)
    return given.rewrites and given is _output_format(batch, writing)


def _check_fit(batch: Batch, tagging: Tagging, writing: Writing) -> None:
    """Warn of the first word or tag that would not read back from the output as it is."""
    output = _output_format(batch, writing)
    misfits = [tag_holding(tagging, output.tag_breakers(batch.block.layout, tagging))]
    if len(batch) and not _is_in_place(batch, writing):
        if output.breakers and _input_format(batch).words_hold_spaces:
            misfits.append(word_holding(batch, output.breakers))
        misfits += [check(batch) for check in output.word_checks]
    if any(misfits):
        word, text = min(filter(None, misfits))
        problem = f"{quote(text)} will not read back from {output.name}"
        warn(batch.place(word), f"{problem}; use --output-format jsonl")


def _encoded(data: Bytes, batch: Batch) -> Bytes:
    encoding = batch.block.layout.encoding
    if encoding == "utf-8":
        return data
    try:
        return np.frombuffer(data.tobytes().decode().encode(encoding), np.uint8)
    except UnicodeEncodeError:
        raise Error(f"{batch.block.name}: the model's tags do not fit {encoding}") from None
