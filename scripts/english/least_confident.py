"""Keep the sentences that a model is least confident of, where a teacher has most to teach.

hmmtag tag --confidence TEXT.jsonl | python scripts/english/least_confident.py WORDS > CHOSEN.jsonl
"""

import json
import sys
from statistics import fmean


def main(n_words: int) -> None:
    tagged = map(json.loads, sys.stdin.buffer)
    sentences = [(fmean(each["confidence"]), k, each["words"]) for k, each in enumerate(tagged)]
    chosen = {}
    for _, k, words in sorted(sentences):
        if n_words <= 0:
            break
        chosen[k] = words
        n_words -= len(words)
    # The text's own order keeps a document within one fold of the student's jackknifing.
    for k in sorted(chosen):
        print(json.dumps({"words": chosen[k]}))


if __name__ == "__main__":
    main(int(sys.argv[1]))
