"""Generator of the Unicode properties that `unicodedata` lacks, from the `regex` package.

python scripts/unicode_tables.py > hmmtag/core/strings/unicode_tables.py
"""

import sys
import textwrap

import regex

IGNORABLE = r"\p{Default_Ignorable_Code_Point}"
# UAX 29 skips the Mongolian vowel separator, but a word is spelt with it.
EXTENDERS = r"[\p{WB=Extend}\p{WB=ZWJ}\p{GCB=SpacingMark}\p{GCB=V}\p{GCB=T}\u180e]"
TABLES = {
    "IGNORABLE": ("Default ignorable code points, which have no visible glyph", IGNORABLE),
    "REMOVABLE": (
        "Those that can be removed from a word: not joiners, which are part of its spelling",
        f"[{IGNORABLE}--{EXTENDERS}]",
    ),
    "EXTENDERS": (
        "Characters that extend the grapheme cluster before them (UAX 29), other than category M",
        rf"[{EXTENDERS}--\p{{M}}]",
    ),
    "PICTOGRAPHS": ("Emoji, and the code points reserved for more", r"\p{Extended_Pictographic}"),
    "REGIONAL_INDICATORS": ("A pair of these is a flag emoji", r"\p{Regional_Indicator}"),
    "SENTENCE_TERMINALS": ("Punctuation that can end a sentence", r"\p{Sentence_Terminal}"),
    "WIDE_TERMINALS": (
        "Those of them that no space follows, except the wide period, which also occurs in numbers",
        r"[\p{Sentence_Terminal}&&[\p{ea=W}\p{ea=F}\p{ea=H}]--\p{SB=ATerm}]",
    ),
}
UNSPACED = """Han Hiragana Katakana Bopomofo Yi Thai Lao Khmer Myanmar Tai_Le New_Tai_Lue Tai_Tham
    Tai_Viet Tibetan Javanese Balinese"""
LETTERS = r"[\p{L}\p{Nl}\N{TIBETAN MARK INTERSYLLABIC TSHEG}]"  # the tsheg occurs inside words


def ranges(characters: str, indent: str = "    ") -> str:
    """Return the code points of a character class, as a string literal of hexadecimal ranges."""
    everything = "".join(map(chr, range(sys.maxunicode + 1)))
    runs = (run.span() for run in regex.finditer(f"(?V1){characters}+", everything))
    text = " ".join(f"{a:X}" if b == a + 1 else f"{a:X}..{b - 1:X}" for a, b in runs)
    lines = textwrap.wrap(text, 80)
    if len(lines) == 1 and len(text) < 70:
        return f'"{text}"'
    return '"""\n' + "".join(f"{indent}{line}\n" for line in lines) + f'{indent}"""'


def main() -> None:
    print('"""Unicode properties as ranges of code points, from scripts/unicode_tables.py."""\n')
    for name, (comment, characters) in TABLES.items():
        print(f"# {comment}\n{name} = {ranges(characters)}")
    print("# The letters of each script that is written without spaces\nUNSPACED = {")
    for script in UNSPACED.split():
        # The long vowel of Japanese belongs to no one script. The letters of others are left out.
        letters = rf"[{LETTERS}&&[\p{{sc={script}}}[\p{{scx={script}}}--\p{{scx=Latin}}]]]"
        print(f'    "{script.replace("_", " ")}": {ranges(letters, " " * 8)},')
    print("}")


if __name__ == "__main__":
    main()
