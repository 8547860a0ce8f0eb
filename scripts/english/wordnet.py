"""Write WordNet's irregular forms and lemmas as a lexicon for `hmmtag train --lexicon`.

python scripts/english/wordnet.py CORPORA > wordnet.tsv
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

TAGS = {"adj": "ADJ", "adv": "ADV", "noun": "NOUN", "verb": "VERB"}


def rows(corpora: Path) -> Iterator[str]:
    exceptions, index = (
        json.loads((corpora / "wordnet" / f"en_lemma_{name}.json").read_text("utf-8"))
        for name in ("exc", "index")
    )
    for name, tag in TAGS.items():
        pairs = [(word, lemma) for word, own in exceptions[name].items() for lemma in own]
        pairs += [(lemma, lemma) for lemma in sorted(index[name])]
        yield from (f"{word}\t{lemma}\t{tag}\n" for word, lemma in pairs if "_" not in word + lemma)


if __name__ == "__main__":
    sys.stdout.writelines(rows(Path(sys.argv[1])))
