"""`text` and `tokens`: running words, with no tags."""

from hmmtag.formats.lines import LineFormat
from hmmtag.formats.sample import Sample, Sureness


class Text(LineFormat):
    """Raw prose. It is what remains when no other format fits."""

    name = "text"
    is_raw = True

    def sureness(self, sample: Sample) -> Sureness:
        return Sureness.LAST_RESORT


class Tokens(LineFormat):
    """A sentence on a line, already cut into words. Only a file's name tells it from prose."""

    name = "tokens"
    endings = ("tok", "tokens")
