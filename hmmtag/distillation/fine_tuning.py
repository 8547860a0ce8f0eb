"""Fine-tune an encoder on a labelled corpus."""

import random
from collections.abc import Iterator, Sequence

import safetensors.torch
import torch
from transformers import get_linear_schedule_with_warmup

from hmmtag.core.arrays import NO_TAG, Ids
from hmmtag.core.batch import Batch
from hmmtag.distillation.options import EPOCHS, MIN_STEPS
from hmmtag.distillation.pretrained import is_in_encoder
from hmmtag.distillation.teacher import Teacher
from hmmtag.distillation.windows import Window, minibatches
from hmmtag.streams.output import open_output
from hmmtag.training.progress import Progress

ENCODER_RATE, OUTPUT_RATE = 1e-4, 2e-3
WARM_UP = 0.1  # the share of the steps in which the rate rises; it then falls linearly to zero
STEP_PIECES = 384


def fine_tune(
    teacher: Teacher,
    batches: Sequence[Batch],
    label: Ids,
    epochs: int | None,
    seed: int,
    progress: Progress,
) -> None:
    """Minimize the cross-entropy of each word's `label` by AdamW.

    The network stays in evaluation mode, without dropout, which is slow on a processor.
    """
    windows: list[Window] = []
    n_words = 0
    for batch in batches:
        windows += teacher.windower.windows(batch, n_words)
        n_words += len(batch)
    epoch = len(minibatches(windows, STEP_PIECES))
    n_steps = epochs * epoch if epochs else max(EPOCHS * epoch, MIN_STEPS)

    weights = _trainable_weights(teacher)
    groups = [
        {
            "params": [weight],
            "lr": ENCODER_RATE if is_in_encoder(teacher.network, name) else OUTPUT_RATE,
        }
        for name, weight in weights.items()
    ]
    optimizer = torch.optim.AdamW(groups, fused=True)
    schedule = get_linear_schedule_with_warmup(optimizer, round(WARM_UP * n_steps), n_steps)
    gold = torch.tensor(label, dtype=torch.long)
    steps = _shuffled_minibatches(windows, random.Random(seed))
    for _ in progress(range(n_steps), "fine-tuning"):
        words, scores = teacher.scores(next(steps))
        target = gold[words].to(teacher.device)
        loss = torch.nn.functional.nll_loss(scores, target, ignore_index=NO_TAG, reduction="sum")
        (loss / STEP_PIECES).backward()
        torch.nn.utils.clip_grad_norm_(weights.values(), 1.0)
        optimizer.step()
        schedule.step()
        optimizer.zero_grad()


def save_weights(teacher: Teacher, path: str, fingerprint: str) -> None:
    """Keep what fine-tuning has changed, for a run that resumes."""
    weights = {name: each.detach().cpu() for name, each in _trainable_weights(teacher).items()}
    with open_output(path) as stream:
        stream.write(safetensors.torch.save(weights, metadata={"fingerprint": fingerprint}))


def restore_weights(teacher: Teacher, path: str, fingerprint: str) -> bool:
    """Load the weights that the same run has saved, and return whether there were any."""
    try:
        with safetensors.safe_open(path, "pt") as file:
            if file.metadata() != {"fingerprint": fingerprint}:
                return False
        teacher.network.load_state_dict(safetensors.torch.load_file(path), strict=False)
    except (OSError, safetensors.SafetensorError):
        return False
    return True


def _trainable_weights(teacher: Teacher) -> dict[str, torch.Tensor]:
    """Return all weights but the embeddings. Those stay, so that unseen pieces keep their place."""
    teacher.network.get_input_embeddings().requires_grad_(False)
    return {name: each for name, each in teacher.network.named_parameters() if each.requires_grad}


def _shuffled_minibatches(windows: list[Window], rng: random.Random) -> Iterator[list[Window]]:
    while True:
        epoch = minibatches(rng.sample(windows, len(windows)), STEP_PIECES)
        yield from rng.sample(epoch, len(epoch))
