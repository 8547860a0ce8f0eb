"""Make the bundled subword table from the input embeddings of XLM-RoBERTa (Conneau et al. 2020).

usage: subwords.py OUTPUT.npz

Saved models name their table and its hash, so a table that differs needs a new name.
"""

import json
import sys
from pathlib import Path

import numpy as np
from huggingface_hub import hf_hub_download
from safetensors import safe_open

MODEL, REVISION = "FacebookAI/xlm-roberta-base", "e73636d4f797dec63c3081bb6ed5c7b0bb3f2089"
DIMENSIONS = 64
MEAN_LENGTH = 2
STEP = 0.335  # in standard deviations: the best uniform 4-bit quantizer of a Gaussian (Max 1960)


def read_model():
    """Return the pieces, their log probabilities and their embeddings, without special tokens."""
    tokenizer, weights = (
        hf_hub_download(MODEL, name, revision=REVISION)
        for name in ("tokenizer.json", "model.safetensors")
    )
    settings = json.loads(Path(tokenizer).read_text("utf-8"))
    special = [token["id"] for token in settings["added_tokens"]]
    rows = np.delete(np.arange(len(settings["model"]["vocab"])), special)
    pieces, scores = zip(*(settings["model"]["vocab"][row] for row in rows), strict=True)
    with safe_open(weights, "numpy") as tensors:
        embeddings = tensors.get_tensor("roberta.embeddings.word_embeddings.weight")[rows]
    return pieces, np.array(scores, np.float32), embeddings


def principal_components(embeddings):
    """Standardise each row, as the encoder's first layer does, and project it."""
    embeddings -= embeddings.mean(axis=1, keepdims=True)
    embeddings /= embeddings.std(axis=1, keepdims=True)
    embeddings -= embeddings.mean(axis=0)
    _, axes = np.linalg.eigh((embeddings.T @ embeddings).astype(float))
    vectors = embeddings @ axes[:, ::-1][:, :DIMENSIONS].astype(np.float32)
    return vectors * (MEAN_LENGTH / np.linalg.norm(vectors, axis=1).mean())


def main(output):
    pieces, scores, embeddings = read_model()
    vectors = principal_components(embeddings)
    step = STEP * vectors.std(axis=0)
    codes = np.clip(np.floor(vectors / step) + 8, 0, 15).astype(np.uint8)
    np.savez(
        output,
        pieces=np.frombuffer("".join(piece + "\0" for piece in pieces).encode(), np.uint8),
        scores=scores,
        codes=codes[:, 0::2] | codes[:, 1::2] << 4,  # a value is (code - 7.5) * step
        step=step.astype(np.float32),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
