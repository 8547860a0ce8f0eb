"""Write the properties of characters that Python's `unicodedata` lacks, from the `regex` package.

python scripts/unicode_tables.py > hmmtag/core/strings/unicode_tables.py
"""

import sys
import textwrap

import regex

IGNORABLE = r"\p{Default_Ignorable_Code_Point}"
# UAX 29 skips the Mongolian vowel separator, but a word is spelt with it.
LEANING = r"[\p{WB=Extend}\p{WB=ZWJ}\p{GCB=SpacingMark}\p{GCB=V}\p{GCB=T}\u180e]"
TABLES = {
    "IGNORABLE": ("Characters that show nothing", IGNORABLE),
    "DEBRIS": ("Those that are no part of a spelling, as joiners are", f"[{IGNORABLE}--{LEANING}]"),
    "LEANING": (
        "What belongs to the character before it (UAX 29), beside the marks of category M",
        rf"[{LEANING}--\p{{M}}]",
    ),
    "PICTOGRAPHS": ("Emoji, and the places kept for more", r"\p{Extended_Pictographic}"),
    "FLAG_LETTERS": ("Two of these are a flag", r"\p{Regional_Indicator}"),
    "STOPS": ("The signs that can end a sentence", r"\p{Sentence_Terminal}"),
    "WIDE_STOPS": (
        "Those that no space follows. A wide full stop also stands in numbers and names",
        r"[\p{Sentence_Terminal}&&[\p{ea=W}\p{ea=F}\p{ea=H}]--\p{SB=ATerm}]",
    ),
}
UNSPACED = """Han Hiragana Katakana Bopomofo Yi Thai Lao Khmer Myanmar Tai_Le New_Tai_Lue Tai_Tham
    Tai_Viet Tibetan Javanese Balinese"""
LETTERS = r"[\p{L}\p{Nl}\N{TIBETAN MARK INTERSYLLABIC TSHEG}]"  # which stands inside words


def ranges(characters: str, indent: str = "    ") -> str:
    everything = "".join(map(chr, range(sys.maxunicode + 1)))
    runs = (run.span() for run in regex.finditer(f"(?V1){characters}+", everything))
    text = " ".join(f"{a:X}" if b == a + 1 else f"{a:X}..{b - 1:X}" for a, b in runs)
    lines = textwrap.wrap(text, 80)
    if len(lines) == 1 and len(text) < 70:
        return f'"{text}"'
    return '"""\n' + "".join(f"{indent}{line}\n" for line in lines) + f'{indent}"""'


def main() -> None:
    print('"""Ranges of code points. scripts/unicode_tables.py writes this file."""\n')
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
