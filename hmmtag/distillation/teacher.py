"""The teacher: a transformer with a linear layer that scores each word's labels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch.nn.utils.rnn import pad_sequence

from hmmtag.core.batch import Batch
from hmmtag.core.columns import Prediction
from hmmtag.distillation import pretrained
from hmmtag.distillation.labels import ClassifierLabels, CorpusLabels, Labels
from hmmtag.distillation.options import LAYERS, TeacherOptions
from hmmtag.distillation.windows import CONTEXT, Window, Windower, minibatches

MAX_WINDOW = 512  # pieces
CPU_PIECES, GPU_PIECES = 512, 4096  # in a minibatch, when labelling


@dataclass(frozen=True)
class Teacher:
    """A token classifier of transformers, with the labels that its outputs stand for."""

    network: Any
    windower: Windower
    labels: Labels
    device: torch.device

    @staticmethod
    def of_classifier(options: TeacherOptions, tag_names: Sequence[str]) -> Teacher:
        """Load a trained token classifier. Any `tag_names` replace its own."""
        device = pretrained.open_device(options.device)
        network = pretrained.load_classifier(options.name)
        labels = ClassifierLabels.of(options.name, network.config.id2label, tag_names)
        windower = _windower(options.name, network, first_piece_only=True)
        return Teacher(network.to(device).eval(), windower, labels, device)

    @staticmethod
    def of_encoder(options: TeacherOptions, labels: CorpusLabels, seed: int) -> Teacher:
        """Load an encoder, which is yet to be fine-tuned."""
        device, n_layers = pretrained.open_device(options.device), options.layers or LAYERS
        network = pretrained.load_encoder(options.name, n_layers, len(labels.parts), seed)
        windower = _windower(options.name, network, first_piece_only=False)
        return Teacher(network.to(device).eval(), windower, labels, device)

    def scores(self, windows: Sequence[Window]) -> tuple[torch.Tensor, torch.Tensor]:
        """Return the words that the windows score, and (words, labels) log probabilities."""
        rows = [torch.tensor(window.pieces, dtype=torch.long) for window in windows]
        padding = self.windower.tokenizer.pad_token_id or 0
        pieces = pad_sequence(rows, batch_first=True, padding_value=padding).to(self.device)
        is_piece = pad_sequence([torch.ones_like(row) for row in rows], batch_first=True)
        outputs = self.network(input_ids=pieces, attention_mask=is_piece.to(self.device)).logits

        rows = [torch.tensor(window.word, dtype=torch.long) for window in windows]
        word = pad_sequence(rows, batch_first=True, padding_value=CONTEXT)
        words, owner = word[word != CONTEXT].unique(return_inverse=True)
        outputs, owner = outputs[word != CONTEXT], owner.to(self.device)
        sums = outputs.new_zeros(len(words), outputs.shape[1]).index_add(0, owner, outputs)
        means = sums / owner.bincount()[:, None]
        return words, (means @ means.new_tensor(self.labels.parts)).log_softmax(dim=1)

    def predict(self, batch: Batch) -> list[Prediction]:
        """Predict each column for a batch, which must not be empty."""
        log_probabilities = np.empty((len(batch), self.labels.parts.shape[1]))
        size = CPU_PIECES if self.device.type == "cpu" else GPU_PIECES
        for windows in minibatches(list(self.windower.windows(batch)), size):
            with torch.inference_mode():
                words, scores = self.scores(windows)
            log_probabilities[words.numpy()] = scores.cpu().numpy()
        return self.labels.decode(log_probabilities, batch.bounds)


def _windower(name: str, network: Any, first_piece_only: bool) -> Windower:
    tokenizer = pretrained.load_tokenizer(name)
    n_positions = getattr(network.config, "max_position_embeddings", None) or MAX_WINDOW
    size = min(MAX_WINDOW, tokenizer.model_max_length, n_positions - 2)  # RoBERTa's start at 2
    return Windower(tokenizer, size, first_piece_only)
