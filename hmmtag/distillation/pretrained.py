"""Load a pretrained model of transformers, without running any code that comes with it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch
from transformers import AutoConfig, AutoModelForTokenClassification, AutoTokenizer

from hmmtag.core.errors import Error, UsageError, quote

NO_CLASSIFIER = "it is no token classifier; to fine-tune it, give --labelled and --encoder"


def open_device(name: str | None) -> torch.device:
    """Return the named device, or else a GPU if there is one."""
    if name is None:
        return torch.accelerator.current_accelerator(check_available=True) or torch.device("cpu")
    try:
        torch.zeros(1, device=name).cpu()
    except (RuntimeError, AssertionError, ImportError):
        problem = f"PyTorch has no device {quote(name)} here; try cpu, cuda, cuda:1 or mps"
        raise UsageError.at("--device", problem) from None
    return torch.device(name)


def load_classifier(name: str) -> Any:
    """Load a trained token classifier."""
    config = _load_config(name)
    if not any(each.endswith("ForTokenClassification") for each in config.architectures or ()):
        raise Error.at(name, NO_CLASSIFIER)
    network, untrained = _load_network(name, config)
    if untrained:
        raise Error.at(name, f"it lacks the weights {quote(min(untrained))}")
    return network


def load_encoder(name: str, n_layers: int, n_outputs: int, seed: int) -> Any:
    """Load the lower layers of an encoder, under a linear layer with random weights."""
    config = _load_config(name)
    with _loading(name):
        config.num_hidden_layers = min(config.num_hidden_layers, n_layers)
        config.num_labels = n_outputs
    with torch.random.fork_rng(devices=[]):  # which leaves the caller's random numbers alone
        torch.default_generator.manual_seed(seed % 2**64)
        network, untrained = _load_network(name, config)
    if lacking := [each for each in untrained if is_in_encoder(network, each)]:
        raise Error.at(name, f"it lacks the weights {quote(min(lacking))}")
    return network


def is_in_encoder(network: Any, weight_name: str) -> bool:
    return weight_name.startswith(f"{network.base_model_prefix}.")


def load_tokenizer(name: str) -> Any:
    """Load a tokenizer that reads each word as if a space came before it, and `<s>` as text."""
    with _loading(name):
        tokenizer = AutoTokenizer.from_pretrained(
            name, add_prefix_space=True, split_special_tokens=True, trust_remote_code=False
        )
    if not tokenizer.is_fast or len(tokenizer) <= len(tokenizer.all_special_ids) + 1:
        raise Error.at(name, "it has no usable tokenizer; save one with it as tokenizer.json")
    return tokenizer


def _load_config(name: str) -> Any:
    with _loading(name):
        return AutoConfig.from_pretrained(name, trust_remote_code=False)


def _load_network(name: str, config: Any) -> tuple[Any, set[str]]:
    """Return a token classifier, and the names of the weights that the files did not supply."""
    with _loading(name):
        network, report = AutoModelForTokenClassification.from_pretrained(
            name,
            config=config,
            dtype=torch.float32,
            attn_implementation="eager",  # a configuration could name a kernel to download
            trust_remote_code=False,
            weights_only=True,
            ignore_mismatched_sizes=True,
            output_loading_info=True,
        )
    return network, {*report["missing_keys"], *(key for key, *_ in report["mismatched_keys"])}


@contextmanager
def _loading(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # transformers and its dependencies raise a dozen types
        cause = str(error).strip().partition("\n")[0].partition(". ")[0].rstrip(".")
        if "trust_remote_code" in str(error):
            raise Error.at(name, "it needs code of its own, which hmmtag never runs") from None
        if os.path.isdir(name):
            raise Error.at(name, f"cannot load this model: {cause}") from None
        problem = "no such folder, and no usable model of this name on the Hugging Face Hub"
        raise Error.at(name, f"{problem}: {cause}") from None
