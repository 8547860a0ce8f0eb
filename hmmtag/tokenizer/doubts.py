"""Warn of text in a script that a tokenizer cannot cut. A name or two in it are no cause."""

import numpy as np

from hmmtag.core.arrays import Array, first_true, totals
from hmmtag.core.batch import Batch
from hmmtag.core.errors import warn
from hmmtag.core.strings.code_points import SCRIPTS
from hmmtag.tokenizer.base import Tokenizer
from hmmtag.tokenizer.units import Units

LONG_WORD = 4  # letters; the text may have been cut into shorter ones beforehand
MANY = 30  # letters in a line, however long that is


def doubt_script(batch: Batch, at: Array, n_letters: Array, tokenizer: Tokenizer) -> None:
    """The chunks `at` some places have so many uncut letters."""
    chunks, is_uncut = batch.words, n_letters >= LONG_WORD
    is_uncut[is_uncut] = ~tokenizer.knows(chunks[at[is_uncut]])
    at, n_letters = at[is_uncut], n_letters[is_uncut]

    line = np.searchsorted(batch.bounds, at, "right") - 1
    line_bytes = chunks.end[batch.lasts[line]] - chunks.start[batch.firsts[line]]
    is_most = totals(line, chunks[at].sizes)[line] > line_bytes / 2
    is_much = totals(line, n_letters)[line] >= MANY
    if (k := first_true(is_most | is_much)) is not None:
        units = Units(chunks[at[k : k + 1]])
        script = SCRIPTS[units.scripts[tokenizer.uncut_letters(units)][0]]
        problem = f"the model cannot cut {script} script into words, and leaves it whole"
        warn(batch.place(at[k]), f"{problem}; train one on that language, or see --format")
