"""Take titles out of people's names in silver data, as Universal NER does.

python scripts/english/titles.py < SILVER.conllu > CONSISTENT.conllu

The teacher's corpora disagree on titles, and so it labels them both ways.
"""

import sys

# These are no name even alone, while `King` or `Pope` may be a surname.
FORMS_OF_ADDRESS = """mr mrs ms miss dr sir lady madam madame mistress master monsieur
    mademoiselle herr frau fraulein aunt uncle father mother doctor professor prof rev reverend
    captain capt colonel col general gen lieutenant lt sergeant sgt admiral senator sen president
    governor gov judge""".split()  # noqa: SIM905
RANKS = "king queen prince princess lord duke count countess pope sheikh major".split()  # noqa: SIM905


def without_titles(rows: list[list[str]]) -> None:
    """Move each B-PER of a sentence past any titles."""
    for row, following in zip(rows, [*rows[1:], None], strict=True):
        word, is_continued = row[1].lower().rstrip("."), following and following[-1] == "NER=I-PER"
        is_title = not word or word in FORMS_OF_ADDRESS or (word in RANKS and is_continued)
        if row[-1] == "NER=B-PER" and is_title:
            row[-1] = "NER=O"
            if following and is_continued:
                following[-1] = "NER=B-PER"


def main() -> None:
    sys.stdout.reconfigure(encoding="utf-8")
    for sentence in sys.stdin.buffer.read().decode().strip().split("\n\n"):
        rows = [line.split("\t") for line in sentence.split("\n") if not line.startswith("#")]
        without_titles(rows)
        print(*map("\t".join, rows), sep="\n", end="\n\n")


if __name__ == "__main__":
    main()
