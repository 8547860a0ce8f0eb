"""The conventions of writing: abbreviations, footnotes, quotes, lists, emphasis, hyphenation."""

import pytest
from conftest import ROOT
from library import parsed, tokenized

from hmmtag.storage.files import load


@pytest.fixture(scope="module")
def english():
    return load("en-pos")


# Each text has `‖` where a sentence ends inside it.
TEXTS = [
    "We met Sen. Okoro, Lt. Col. Best and Dr. Who.",
    "Ask Nora E. Quill or W. E. B. Lane.‖ They know.",
    "It sold to Briggs & Co. in May.‖ Ask Briggs & Co.‖ They know.",
    "She left the U.S.‖ He joined the U.S. Army and flew a U.S. A-10.",
    "See pp. 3-5, no. 7, art. 9, and Fig. 2 in Vol. 4.‖ It is there.",
    "It ends at 5 p.m.‖ We start at 6 p.m. Monday.",
    "ASK PROF. IMRE ABOUT IT",
    "It closed.[citation needed]‖ Trade fell.12‖ Then it rose.[a][b]‖ We left.†‖ So did he.",
    "It closed. [3]‖ Trade fell.[4]‖Then it rose.",
    "The U.S.[3] Army came.",
    "It is Tuesday.‖Mr. Lee paid 1,000.‖That is a lot!‖Really?‖Yes.",
    "We saw the U.S.‖The trip was long.",
    "Try Amazon.Com, java.util.List, notes.txt or www.a.Example.org/x?Name=1 now.",
    '"Are you coming?" Maria asked.‖ He said "No!"‖ Nobody moved.‖ "It is late."‖ Tom left.',
    "He teaches art (he was once a baker.) at the school.‖ (It is small.)‖ We went.",
    "I was ... well, what I mean . . . is that it ended. . . .‖ Then it began....‖ She left.",
    'It says "the laws [...] are simple" (p. 5).‖ They are not.',
    "1) Open it.‖ 2) Pour it.‖ 3) Shut it.",
    "1. The first item‖ 2. The second item",
    "a. The first item‖ b. The second item‖ c. The third",
    "i. Wash.‖ ii. Dry.‖ iii. Store.",
    "Steps:‖ 1. Open the lid.‖ 2. Pour it in.",
    "1. Turn to page 2.‖ 2. Read it.",
    "Do this: (a) wash it, (b) dry it, and (c) store it.‖ Then rest.",
    "A. Lee and B. Roy wrote it.",
    "• 9. The first item‖ • 10. The second‖ ▪Third",
    "- Bring a coat‖ - Leave the dog",
    "- Hello - said Tom.",
    "## A heading",
    "①) A circled number",
    "He lives on Baker St.‖ He met Msgr. Zorb.",
    "She read « Le Monde » today.‖ « It is late », she said.",
    "Nice work! 👍‖ Thanks.",
    'He said "go."‖The rest stayed.',
    "He left.‖ — Who is there?",
    "**Done.**‖ We ~~never~~ __ever__ stop.",
]


@pytest.mark.parametrize("marked", TEXTS)
def test_sentences_end_where_a_reader_ends_them(english, marked):
    text = marked.replace("‖", "")
    batch = parsed(english, text)
    starts = batch.spacing.surface.start[batch.firsts]
    ends = batch.spacing.surface.end[batch.lasts]
    found = [text.encode()[start:end].decode() for start, end in zip(starts, ends, strict=True)]
    assert found == [sentence.strip() for sentence in marked.split("‖")]


@pytest.mark.parametrize(
    "marked",
    [
        "(|Capt. Vane|) and Mr. Lee|, etc.|, came",
        "***|Wow|***|, a `|snake_case|` and **|this|:|** one",
        "See [|the docs|]|(|http://a.example/x_(y)|) or !|[|it|]|(|map.png|)",
        "If p|<|.05|, n|=|12|, a|!=|b or x|≤|3",
        "In the '90s|, '|zorbs|' ruled",
        "Trade halved|¹ on 9 km²",
        "It is ٣٫٥ now",
    ],
)
def test_punctuation_is_split_from_words(english, marked):
    assert tokenized(english, marked.replace("|", "")) == marked.replace(" ", "|")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a mile-\nstone", "a|milestone"),
        ("the zor-  \r\n  bina's", "the|zorbina|'s"),
        ("zor-\nbli-\nquax law", "zorbliquax|law"),
        ("a gar\xad\nden", "a|garden"),
        ("a long-\nterm plan", "a|long|-|term|plan"),
        ("a dash -\nhere", "a|dash|-|here"),
        ("the commit-\n\ntee", "the|commit|- // tee"),
    ],
)
def test_a_wrapped_word_is_joined_unless_it_is_a_compound(english, text, expected):
    assert tokenized(english, text, paragraphs=True) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Steps\n1) Rinse it\n2) Dry it", "Steps // 1|)|Rinse|it // 2|)|Dry|it"),
        ("Buy:\n- tea\n- sweet\n  milk", "Buy|: // -|tea // -|sweet|milk"),
        ("# A title\nText that\ngoes on", "#|A|title // Text|that|goes|on"),
        ("a pause\n- then more", "a|pause|-|then|more"),
        ("> a long\n> quotation", ">|a|long|quotation"),
    ],
)
def test_lists_and_headings_stand_out_of_a_paragraph(english, text, expected):
    assert tokenized(english, text, paragraphs=True) == expected


@pytest.mark.parametrize("mark", ".,;")
def test_any_number_is_split_from_the_punctuation_around_it(english, mark):
    for n in range(1, 101):
        assert tokenized(english, f"Up {n}%{mark}") == f"Up|{n}|%|{mark}"
        assert tokenized(english, f"Pay ${n}{mark}") == f"Pay|$|{n}|{mark}"


@pytest.mark.parametrize("compound", ["anti-Zorb", "F-16", "so-called"])
def test_a_compound_is_split_as_within_a_line(english, compound):
    assert tokenized(english, compound.replace("-", "-\n"), paragraphs=True) == tokenized(
        english, compound
    )


def test_a_model_of_version_1_keeps_its_own_rules():
    """Only what is invisible is read anew."""
    old = load(str(ROOT / "tests/fixtures/v1/hmm.npz"))
    found = tokenized(old, "Prof. Imre came.[2] 1. Go al-\nready to\u200bday\xads", paragraphs=True)
    assert found == "Prof|. // Imre|came|.|[|2|]|1|. // Go|al|-|ready|to|days"


def test_a_word_loses_its_period_before_a_spaced_ellipsis(english):
    assert (
        tokenized(english, "We saw it. . . . Then he left.")
        == "We|saw|it|.|.|.|. // Then|he|left|."
    )
