"""A made-up language and tiny pretrained models of it, so that tests download nothing.

A word's spelling says nothing of its class. Only the models' embeddings do, so a student can learn
a word that its gold corpus lacks from the teacher alone.
"""

import random

import torch
from transformers import BertConfig, BertForTokenClassification, BertModel, BertTokenizer

# Each class of words has its UPOS, FEATS and entity type.
CLASSES = [
    ("NOUN", "Number=Sing", None),
    ("NOUN", "Number=Plur", None),
    ("VERB", "Number=Sing|Tense=Past", None),
    ("ADJ", "_", None),
    ("PROPN", "Number=Sing", "PER"),
    ("PROPN", "_", "LOC"),
]
WIDTH, WINDOW = 32, 24
SPECIAL = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]"]

_rng = random.Random(0)
_spellings = sorted({"".join(_rng.choices("abdeiklmnoprstu", k=6)) for _ in range(240)})
_rng.shuffle(_spellings)
CLASS_OF = {word: k % len(CLASSES) for k, word in enumerate(_spellings)}
COMMON, RARE = _spellings[:120], _spellings[120:]  # only the common ones are in a gold corpus


def sentences(words, n, seed=0, length=8):
    rng = random.Random(seed)
    return [rng.choices(words, k=length) for _ in range(n)]


def upos(words):
    return [CLASSES[CLASS_OF[word]][0] for word in words]


def entity_tags(words):
    """A run of names of one type is one entity."""
    types = [CLASSES[CLASS_OF[word]][2] for word in words]
    pairs = zip([None, *types], types, strict=False)
    return [f"{'BI'[kind == before]}-{kind}" if kind else "O" for before, kind in pairs]


def as_text(sentences):
    return "".join(" ".join(words) + "\n" for words in sentences)


def as_tsv(sentences, tags_of):
    rows = ([*map("\t".join, zip(words, tags_of(words), strict=True)), ""] for words in sentences)
    return "".join(row + "\n" for sentence in rows for row in sentence)


def as_conllu(sentences):
    def row(k, word):
        tag, feats, _ = CLASSES[CLASS_OF[word]]
        return f"{k}\t{word}\t{word}a\t{tag}\t{tag[0]}{len(feats)}\t{feats}\t_\t_\t_\t_\n"

    return "".join("".join(map(row, range(1, 999), words)) + "\n" for words in sentences)


def save_encoder(folder):
    _save(folder, BertModel(_config()))
    return folder


def save_classifier(folder, tag_of_class, more_tags=()):
    """Save a token classifier that gives each class of words its tag, and never `more_tags`."""
    tags = [*dict.fromkeys(tag_of_class), *more_tags]
    network = BertForTokenClassification(_config(id2label=dict(enumerate(tags))))
    with torch.no_grad():
        network.classifier.weight.zero_()
        for k, tag in enumerate(tag_of_class):
            network.classifier.weight[tags.index(tag), k] = 1
    _save(folder, network)
    return folder


def _config(**more):
    torch.manual_seed(0)
    return BertConfig(
        vocab_size=len(SPECIAL) + len(CLASS_OF),
        hidden_size=WIDTH,
        num_hidden_layers=2,
        num_attention_heads=2,
        intermediate_size=WIDTH,
        max_position_embeddings=WINDOW,
        **more,
    )


def _save(folder, network):
    """Write each word's class into its embedding, as pretraining would."""
    with torch.no_grad():
        for piece, word_class in enumerate(CLASS_OF.values(), len(SPECIAL)):
            network.get_input_embeddings().weight[piece, word_class] = 1
    network.save_pretrained(folder)
    pieces = {piece: k for k, piece in enumerate([*SPECIAL, *CLASS_OF])}
    BertTokenizer(vocab=pieces).save_pretrained(folder)
