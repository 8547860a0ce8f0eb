"""A made-up language that inflects at both ends of its words, and a treebank of it.

A preposition governs a case, which the adjectives and the noun after it share. Adjectives do not
show it, and nouns only in the singular. `zum` is `zu` and `dem`.
"""

import random
from typing import NamedTuple

PREPOSITIONS = {"zu": "Dat", "mit": "Dat", "ohne": "Acc", "wegen": "Gen"}
SUFFIXES = {"Nom": "", "Acc": "un", "Dat": "om", "Gen": "is"}


class Word(NamedTuple):
    form: str
    lemma: str
    upos: str
    xpos: str
    feats: str = "_"


class Language:
    """Each seed has stems of its own, so another seed's words are unknown."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.nouns, self.adjectives, self.verbs, self.names = (self.stems(80) for _ in range(4))

    def stems(self, n):
        letters = ("bdfklprt", "aeio", "bdfklprt", "aeio", "dklpr")
        return ["".join(map(self.rng.choice, letters)) for _ in range(n)]

    def phrase(self, case):
        rng, number = self.rng, self.rng.choice(["Sing", "Plur"])
        stems = rng.choices(self.adjectives, k=rng.choice([0, 1, 4]))
        words = [Word(stem + "ige", stem + "ig", "ADJ", "A", f"Case={case}") for stem in stems]
        stem = rng.choice(self.nouns)
        form = stem + (SUFFIXES[case] or "a" if number == "Sing" else "ux")
        feats = f"Case={case}|Number={number}"
        return [*words, Word(form, stem + "a", "NOUN", f"N{number[0]}", feats)]

    def sentence(self):
        rng, stem = self.rng, self.rng.choice(self.verbs)
        name = rng.choice(self.names).title()
        words = rng.choice([self.phrase("Nom"), [Word(name, name, "PROPN", "NE")]])
        form, tense = rng.choice([(f"{stem}et", "Pres"), (f"ge{stem}st", "Past")])
        words.append(Word(form, stem + "en", "VERB", f"V{tense}", f"Tense={tense}"))
        preposition, case = rng.choice(list(PREPOSITIONS.items()))
        words.append(Word(preposition, preposition, "ADP", "P"))
        if preposition == "zu":
            words.append(Word("dem", "der", "DET", "D", "Case=Dat"))
        words += [*self.phrase(case), Word(".", ".", "PUNCT", "$")]
        return [words[0]._replace(form=words[0].form.title()), *words[1:]]


def as_conllu(sentences):
    """Each word hangs on the one before it."""
    lines = []
    for number, words in enumerate(sentences, 1):
        text = " ".join(word.form for word in words).replace("zu dem", "zum").replace(" .", ".")
        lines += [f"# sent_id = {number}", f"# text = {text}"]
        for k, word in enumerate(words, 1):
            if word.form == "zu":
                lines.append(f"{k}-{k + 1}\tzum" + "\t_" * 8)
            misc = "SpaceAfter=No" if k == len(words) - 1 else "_"
            tree = str(k - 1), "dep" if k > 1 else "root", "_"
            lines.append("\t".join([str(k), *word, *tree, misc]))
        lines.append("")
    return "\n".join(lines) + "\n"


def treebank(n, seed=0):
    language = Language(seed)
    return as_conllu(language.sentence() for _ in range(n))


def rows(conllu):
    """Return the cells of each word."""
    cells = (line.split("\t") for line in conllu.splitlines())
    return [row for row in cells if row[0].isdigit()]


def changed(conllu, change):
    """Put `change(cells)` in place of each word's cells."""
    cells = (line.split("\t") for line in conllu.split("\n"))
    return "\n".join("\t".join(change(row) if row[0].isdigit() else row) for row in cells)


def blanked(conllu, *fields):
    return changed(conllu, lambda row: ["_" if k in fields else x for k, x in enumerate(row)])


def with_heads(conllu):
    def chained(row):
        return [*row[:6], str(int(row[0]) - 1), "root" if row[0] == "1" else "dep", *row[8:]]

    return changed(conllu, chained)
