"""The teacher: a neural tagger that labels raw text once, for the bundled models to learn from.

python scripts/english/teacher.py train TEACHER.pt CORPUS.conllu...
python scripts/english/teacher.py label TEACHER.pt TEXT.conllu > LABELLED.conllu

It is the lower half of RoBERTa, with a linear head for each column on each word's first piece.
A corpus teaches the columns that it fills. Entities stand in MISC, under NER.
"""

import argparse
import random
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import conllu
import numpy as np
import torch
from conllu import Token, TokenList
from torch import nn
from tqdm import tqdm
from transformers import AutoModel, AutoTokenizer, get_linear_schedule_with_warmup

ENCODER, LAYERS = "FacebookAI/roberta-base", 6
MORPHOLOGY = ("upos", "xpos", "feats")
COLUMNS = (*MORPHOLOGY, "entity")
ENCODER_RATE, HEAD_RATE, WARM_UP_STEPS = 1e-4, 2e-3, 30
BATCH_PIECES = 512
WORD_PIECES = 8  # the rest of a URL says no more
SENTENCE_PIECES = 512  # the encoder's limit
ENTITY_SENTENCES = 3000  # from each corpus, so that the largest does not set the conventions
UNLABELLED = -100

splitter = AutoTokenizer.from_pretrained(ENCODER)


def read(path: Path) -> list[TokenList]:
    """Read the sentences, without the rows of multiword tokens and empty nodes."""
    as_written = {"feats": lambda row, column: row[column]}
    with path.open(encoding="utf-8") as file:
        return [
            TokenList([word for word in words if isinstance(word["id"], int)], words.metadata)
            for words in conllu.parse_incr(file, field_parsers=as_written)
        ]


def labels_of(word: Token) -> dict[str, str]:
    if entity := (word["misc"] or {}).get("NER"):
        return {"entity": entity}
    return {column: word[column] for column in MORPHOLOGY}


@cache
def pieces(form: str) -> list[int]:
    return splitter.encode(" " + form, add_special_tokens=False)[:WORD_PIECES]


def length(sentence: TokenList) -> int:
    return 2 + sum(len(pieces(word["form"])) for word in sentence)


def batches(sentences: list[TokenList]) -> Iterator[list[TokenList]]:
    """Group sentences of like length, so that little of a batch is padding."""
    batch: list[TokenList] = []
    for sentence in sorted(sentences, key=length):
        if batch and (len(batch) + 1) * length(sentence) > BATCH_PIECES:
            yield batch
            batch = []
        batch.append(sentence)
    yield batch


class Teacher(nn.Module):
    def __init__(self, labels: dict[str, list[str]]) -> None:
        super().__init__()
        self.encoder = AutoModel.from_pretrained(
            ENCODER,
            num_hidden_layers=LAYERS,
            add_pooling_layer=False,
            hidden_dropout_prob=0.0,
            attention_probs_dropout_prob=0.0,
        )
        self.encoder.embeddings.requires_grad_(False)
        width = self.encoder.config.hidden_size
        self.heads = nn.ModuleDict({name: nn.Linear(width, len(labels[name])) for name in labels})

    def forward(self, batch: list[TokenList]) -> dict[str, torch.Tensor]:
        """Return, for each column, the log probability of each label at each word."""
        rows, first_pieces = [], []
        for number, sentence in enumerate(batch):
            row = [splitter.bos_token_id]
            for word in sentence:
                first_pieces.append((number, len(row)))
                row += pieces(word["form"])
            rows.append(torch.tensor([*row, splitter.eos_token_id]))
        ids = nn.utils.rnn.pad_sequence(rows, True, splitter.pad_token_id)
        hidden = self.encoder(ids, attention_mask=ids != splitter.pad_token_id).last_hidden_state
        words = hidden[tuple(zip(*first_pieces, strict=True))]
        return {name: head(words).log_softmax(-1) for name, head in self.heads.items()}


def train(path: Path, corpora: list[Path]) -> None:
    """Learn for one epoch."""
    random.seed(0)
    torch.manual_seed(0)
    sentences = []
    for corpus in map(read, corpora):
        random.shuffle(corpus)
        sentences += corpus[:ENTITY_SENTENCES] if "entity" in labels_of(corpus[0][0]) else corpus
    sentences = [sentence for sentence in sentences if length(sentence) <= SENTENCE_PIECES]
    random.shuffle(sentences)
    seen = [labels_of(word) for sentence in sentences for word in sentence]
    labels = {name: sorted({word[name] for word in seen if name in word}) for name in COLUMNS}
    analyses = sorted({tuple(word.values()) for word in seen if "upos" in word})

    teacher = Teacher(labels)
    steps = list(batches(sentences))
    random.shuffle(steps)
    rates = [(teacher.encoder.encoder, ENCODER_RATE), (teacher.heads, HEAD_RATE)]
    groups = [{"params": part.parameters(), "lr": rate} for part, rate in rates]
    optimiser = torch.optim.AdamW(groups, fused=True)
    schedule = get_linear_schedule_with_warmup(optimiser, WARM_UP_STEPS, len(steps))
    for batch in tqdm(steps, mininterval=30):
        gold = [labels_of(word) for sentence in batch for word in sentence]
        loss = torch.zeros(())
        for name, scores in teacher(batch).items():
            ids = [labels[name].index(word[name]) if name in word else UNLABELLED for word in gold]
            total = nn.functional.nll_loss(scores, torch.tensor(ids), reduction="sum")
            # The three columns of a treebank weigh as much together as the entities do alone.
            loss += total / BATCH_PIECES / (len(MORPHOLOGY) if name in MORPHOLOGY else 1)
        loss.backward()
        nn.utils.clip_grad_norm_(teacher.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        optimiser.zero_grad()
    torch.save({"labels": labels, "analyses": analyses, "weights": teacher.state_dict()}, path)


def best_entity_tags(scores: np.ndarray, tags: list[str]) -> list[str]:
    """Run Viterbi over the sequences that IOB2 allows: I-X follows only B-X or I-X."""
    allowed = [[tag[0] != "I" or tag[1:] == before[1:] for tag in tags] for before in tags]
    transitions = np.where(allowed, 0.0, -np.inf)
    best, pointers = transitions[tags.index("O")] + scores[0], []
    for emissions in scores[1:]:
        arcs = best[:, None] + transitions
        pointers.append(arcs.argmax(0))
        best = arcs.max(0) + emissions
    path = [best.argmax()]
    for back in reversed(pointers):
        path.append(back[path[-1]])
    return [tags[state] for state in reversed(path)]


@torch.inference_mode()
def label(path: Path, text: Path) -> None:
    """Give each word an entity tag, and the likeliest analysis of those that the treebank has."""
    saved = torch.load(path)
    labels, analyses = saved["labels"], saved["analyses"]
    teacher = Teacher(labels).eval()
    teacher.load_state_dict(saved["weights"])
    teacher.encoder = torch.ao.quantization.quantize_dynamic(teacher.encoder, {nn.Linear})
    parts = {
        name: [labels[name].index(analysis[column]) for analysis in analyses]
        for column, name in enumerate(MORPHOLOGY)
    }
    sentences = read(text)
    for batch in tqdm(list(batches(sentences)), mininterval=30):
        scores = teacher(batch)
        best = sum(scores[name][:, ids] for name, ids in parts.items()).argmax(-1)
        sizes = [len(sentence) for sentence in batch]
        rows = zip(batch, best.split(sizes), scores["entity"].split(sizes), strict=True)
        for sentence, chosen, entity_scores in rows:
            entities = best_entity_tags(entity_scores.numpy(), labels["entity"])
            for word, analysis, entity in zip(sentence, chosen.tolist(), entities, strict=True):
                word.update(zip(MORPHOLOGY, analyses[analysis], strict=True), misc={"NER": entity})
    sys.stdout.reconfigure(encoding="utf-8")
    sys.stdout.writelines(sentence.serialize() for sentence in sentences)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=["train", "label"])
    parser.add_argument("teacher", type=Path)
    parser.add_argument("files", type=Path, nargs="+")
    options = parser.parse_args()
    if options.job == "train":
        train(options.teacher, options.files)
    else:
        label(options.teacher, *options.files)
