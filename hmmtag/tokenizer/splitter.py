"""Apply a tokenizer: from a batch of raw chunks to a batch of sentences and words."""

from dataclasses import replace

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, Ids, flags_at, gather, ids
from hmmtag.core.batch import TOKEN, Batch, Spacing
from hmmtag.core.strings.spans import Spans
from hmmtag.tokenizer._loops import lay_out
from hmmtag.tokenizer.base import Tokenizer
from hmmtag.tokenizer.chunks import FINAL, WHOLE, Chunks
from hmmtag.tokenizer.doubts import doubt_script
from hmmtag.tokenizer.sentences.ends import Ends, Judge
from hmmtag.tokenizer.sentences.joints import NO_JOINTS, parted
from hmmtag.tokenizer.sentences.lists import part_items
from hmmtag.tokenizer.words.wraps import rejoined


class Splitter:
    """It caches, so each thread needs its own."""

    def __init__(self, tokenizer: Tokenizer) -> None:
        self.tokenizer, self.cache, self.judge = tokenizer, Chunks(tokenizer), Judge(tokenizer)

    def split(self, batch: Batch) -> Batch:
        """Return a batch that is not raw as it is."""
        if not batch.is_raw or not len(batch):
            return batch
        tokenizer, text, joints = self.tokenizer, batch.words.data, NO_JOINTS

        # Mend the chunks, where a space is missing or one too many.
        if tokenizer.conventions:
            if batch.block.layout.paragraphs:
                batch = rejoined(batch, tokenizer.knows)
            batch, joints = parted(batch, tokenizer.usage)

        self.cache.trim()
        chunks = _Described(batch, self.cache)
        known = chunks.known
        doubt_script(batch, *chunks.having(known.n_uncut), tokenizer)

        # Find the sentences.
        ends = self.judge.ends(batch, *chunks.having(known.ending), joints.notes)
        part_items(batch, *chunks.having(known.marker), ends.is_last, tokenizer.usage)

        # Find their words.
        chunks.choose_variants(ends, self._whole_tokens(chunks, ends.is_last))
        batch = chunks.words(text, ends.is_last, joints.glued)
        if tokenizer.syllables:
            from hmmtag.tokenizer.words.syllables import with_syllables_joined

            batch = with_syllables_joined(batch, tokenizer.syllables)
        batch.check_limits()
        return batch

    def _whole_tokens(self, chunks: "_Described", is_last: Flags) -> Array:
        """Return the chunks whose doubtful contraction is one word here."""
        at, numbers = chunks.having(chunks.known.doubtful)
        contractions = self.tokenizer.contractions
        if not len(at) or not contractions or not contractions.chooser:
            return at
        chooser = contractions.chooser
        return at.compress(~chooser.are_contractions(numbers - 1, chunks.batch.words, at, is_last))


class _Described:
    """A batch's chunks, with their rows in the cache."""

    def __init__(self, batch: Batch, cache: Chunks) -> None:
        self.batch, self.cache, self.rows = batch, cache, cache.rows(batch.words)
        self.known = cache.known
        self._notable = np.flatnonzero(self.known.is_notable.take(self.rows))
        self._notable_rows = self.rows[self._notable]

    def having(self, trait: Array) -> tuple[Array, Array]:
        """Return the chunks that have a trait of `Known`, and their values of it."""
        values = trait.take(self._notable_rows)
        at = np.flatnonzero(values)
        return self._notable[at], values[at]

    def choose_variants(self, ends: Ends, whole: Array) -> None:
        final = np.append(np.flatnonzero(ends.is_last), ends.stopped)
        final = final[self.known.holds_stop[self.rows[final]]]
        places = {FINAL: final}
        if len(whole):
            places |= {WHOLE: whole, WHOLE + FINAL: np.intersect1d(whole, final)}
        for variant, at in places.items():
            self.rows[at] = self.cache.rows(self.batch.words[at], variant)

    def words(self, text: Bytes, is_last: Flags, glued: Ids) -> Batch:
        """`text` is as it was written, and the next chunk follows each `glued` one at once."""
        known, starts = self.cache.known, self.batch.words.start
        bounds, places, space_after = lay_out(
            self.rows, starts, known.bounds, known.places, known.space_after
        )
        words, surface = Spans(self.cache.words.spans.data, *places[:2]), Spans(text, *places[2:])
        space_after[bounds[glued + 1] - 1] = TOKEN
        if self.batch.block.ends_mid_line and surface.end[-1] == len(text):
            space_after[-1] = TOKEN  # the line goes on at once, in the next block
        return replace(
            self.batch,
            words=words,
            bounds=ids(np.append(0, bounds[np.flatnonzero(is_last) + 1])),
            position=surface.start,
            spacing=Spacing(surface, space_after),
            is_altered=self._altered(bounds, surface),
            is_raw=False,
        )

    def _altered(self, bounds: Ids, surface: Spans) -> Flags | None:
        """Flag the words of chunks with debris, but not a contraction's, which share a surface."""
        soiled, _ = self.having(self.known.is_soiled)
        if not len(soiled):
            return None
        _, words = gather(bounds, soiled)
        is_altered = flags_at(words, len(surface))
        shared = np.flatnonzero(np.diff(surface.start) == 0)
        is_altered[shared] = is_altered[shared + 1] = False
        return is_altered
