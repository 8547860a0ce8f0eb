"""The sizes past which input is refused. docs/formats.md states them."""

SENTENCE_WORDS = 1_000_000
WORD_BYTES = 64 << 10
LINE_BYTES = 32 << 20  # a line or paragraph of running text, a JSON object or a table's row
SENTENCE_BYTES = 128 << 20  # all the rows of a sentence in columns
COLUMNS = 1023  # the scanner's maximum
TAGS = 10_000
N_BEST = 10_000
WEIGHT = 1000  # of a corpus
JOBS = 256
MODEL_BYTES = 1 << 30  # an npz model, unpacked
JSON_BYTES = 128 << 20  # a model or an array of documents, which are read whole
JSON_DEPTH = 100  # of arrays and objects within each other
LIST_BYTES = 128 << 20  # a dictionary, a lexicon or a gazetteer
VECTOR_WORDS = 200_000  # that are kept of a file of vectors
VECTOR_DIMENSIONS = 1024
NAME_WORDS = 50  # of a name of `tag --gazetteer`
DOCUMENT_BYTES = 2 << 20  # label consistency takes a longer one in parts
TABLE_CELLS = 1 << 26  # words times tags, in a model of plain tables
PATTERN_CHARACTERS = 1 << 20  # of one pattern
PATTERN_WORDS = 10_000  # of a pattern or a rule file, with repetitions and named parts written out
PATTERN_ARCS = 200_000  # the pairs of those words that can follow each other
PATTERN_DEPTH = 30  # of brackets within each other
CONTEXT_WORDS = 1000  # on either side of a match
