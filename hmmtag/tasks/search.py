"""Search files for a token pattern, in their own columns or in those that a model predicts."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from hmmtag.core import limits
from hmmtag.core.batch import Batch, Block
from hmmtag.core.columns import ENTITY, TAG, UPOS
from hmmtag.core.errors import Error
from hmmtag.core.options import ReadOptions, ReadRequest, check_choice, check_integer
from hmmtag.core.strings.characters import to_nfc
from hmmtag.formats.recovery import parse
from hmmtag.formats.reports.concordance import Concordance, joined_runs
from hmmtag.parallel.workers import Workers
from hmmtag.patterns.attributes import columns_for, given_columns, given_values, predicted_values
from hmmtag.patterns.matcher import Attribute, Matcher
from hmmtag.patterns.syntax import ATTRIBUTES, WORD
from hmmtag.pipeline.batching import apply_jointly, map_files
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.storage.files import load
from hmmtag.storage.lookup import suggesting_models
from hmmtag.tasks.tag import OnError, report_error


@dataclass(frozen=True)
class SearchOptions:
    """The user's options for `search`."""

    pattern: str
    model: str | None = None  # that tags every input
    default_model: str | None = None  # that tags those without columns. None: a bundled one
    context: int = 5  # words on either side
    count: str | None = None  # the attribute by which the matches are counted
    offsets: bool = False  # whether the output shows them

    def __post_init__(self) -> None:
        check_integer("--context", self.context, 0, limits.CONTEXT_WORDS)
        check_choice("--count", self.count, ATTRIBUTES)


class SearchResult(NamedTuple):
    """The matches in one block: in their contexts, or only counted."""

    concordance: Concordance | None
    counts: Counter[str]


class SearchJob:
    """A matcher and the options that it runs with: all that a worker needs."""

    def __init__(self, options: SearchOptions, read_options: ReadOptions) -> None:
        self.options, self.matcher = options, Matcher.of(options.pattern)
        self.counted = ATTRIBUTES.get(options.count or "")
        self.attributes = sorted({*self.matcher.attributes, self.counted or WORD})
        if options.model:
            columns = self._columns.values()
            request = self._pipeline.read_request(read_options)
            self.request = request._replace(
                streaming=True, whole_documents=request.whole_documents and bool(columns)
            )
        else:
            self.request = ReadRequest(
                read_options,
                prefers_tags=True,
                by_name=given_columns(self.attributes),
                streaming=True,
                whole_documents=not {WORD, UPOS, TAG}.issuperset(self.attributes),
            )

    @cached_property
    def _pipeline(self) -> Pipeline:
        """The model, which is not loaded until an input needs it."""
        needed = set(self.attributes) - {WORD}
        bundled = "en-pos" if needed <= {UPOS, TAG} else "en-ner" if needed == {ENTITY} else "en"
        return load(self.options.model or self.options.default_model or bundled).configured()

    @cached_property
    def _columns(self) -> dict[str, str]:
        with suggesting_models(self._pipeline.name, self.attributes):
            return columns_for(self.attributes, self._pipeline.columns, self._pipeline.name)

    def read(self, block: Block) -> Batch:
        return self._pipeline.reader(block)

    def run(self, blocks: list[Block]) -> list[SearchResult]:
        """Read and search one block, or those of several small files."""
        batches = [parse(block) for block in blocks]
        if self._needs_model(batches[0]):
            tagged = apply_jointly(self._tag, batches)
            return [self._search(batch, predicted_values(batch, self._columns)) for batch in tagged]
        return [self._search(batch, given_values(batch, self.attributes)) for batch in batches]

    def _needs_model(self, batch: Batch) -> bool:
        has_all = self.attributes == [WORD] or TAG in batch.columns
        return bool(self.options.model) or batch.is_raw or not has_all

    def _tag(self, batch: Batch) -> Batch:
        return with_columns(self._pipeline, self._pipeline.reader.tokenize(batch), self._columns)

    def _search(self, batch: Batch, values: dict[str, Attribute]) -> SearchResult:
        found = self.matcher.find(values, batch.bounds)
        if not self.counted:
            concordance = Concordance.of(batch, found, self.options.context, self.options.offsets)
            return SearchResult(concordance, Counter())
        runs = joined_runs(values[self.counted].of_words(), found.start, found.end)
        return SearchResult(None, Counter(to_nfc(runs).tolist()))


def with_columns(pipeline: Pipeline, batch: Batch, columns: dict[str, str]) -> Batch:
    """Predict only the columns of some attributes. A pattern of words alone needs none."""
    return pipeline.apply(batch, list(dict.fromkeys(columns.values()))) if columns else batch


def search_files(
    job: SearchJob, paths: Sequence[str], workers: Workers, on_error: OnError
) -> Iterator[SearchResult]:
    """Yield the result for each block, as soon as its input has arrived."""
    for results in map_files(job.run, paths, job.request, job.read, workers):
        try:
            yield from results
        except Error as error:
            report_error(error, on_error)
