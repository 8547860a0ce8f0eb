"""A model's contents as one JSON object, with a line for each key."""

import json
from itertools import pairwise
from typing import Any, BinaryIO

import numpy as np

from hmmtag.core import limits
from hmmtag.core.errors import Error, quote
from hmmtag.core.fields import Contents, DamagedError, require
from hmmtag.core.strings.spans import Spans


def write_json(contents: Contents, stream: BinaryIO, path: str) -> None:
    lines = ",\n".join(f"  {_dump(name)}: {_dump(value)}" for name, value in contents.items())
    text = f"{{\n{lines}\n}}\n".encode()
    if len(text) > limits.JSON_BYTES:
        raise Error(f"{path}: more than {limits.JSON_BYTES >> 20} MiB of JSON; name it .npz")
    stream.write(text)


def _dump(value: Any) -> str:
    """Write a value on one line; a table by name gets a line for each row."""
    if isinstance(value, dict) and any(isinstance(row, dict) for row in value.values()):
        rows = ",\n".join(f"    {_dump(name)}: {_dump(row)}" for name, row in value.items())
        return f"{{\n{rows}\n  }}"
    separators = (",", ":") if isinstance(value, np.ndarray) else None
    plain = value.tolist() if isinstance(value, np.ndarray | Spans) else value
    return json.dumps(plain, ensure_ascii=False, allow_nan=False, separators=separators)


def read_json(stream: BinaryIO, name: str) -> Contents:
    data = stream.read(limits.JSON_BYTES + 1)
    require(data.strip(), "the file is empty")
    if len(data) > limits.JSON_BYTES:
        raise DamagedError(f"it is more than {limits.JSON_BYTES >> 20} MiB of JSON")
    require(data.count(b"[") + data.count(b"{") < 1 << 23, "it has too many arrays and objects")
    try:
        contents = json.loads(data, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        problem = f"neither npz nor valid JSON ({error.msg.removesuffix(' at')})"
        raise Error(f"{name}:{error.lineno}: not a usable model: {problem}") from None
    except RecursionError:
        raise DamagedError("its JSON is nested too deeply") from None
    except ValueError:
        raise DamagedError("it is neither npz nor JSON in UTF-8 or UTF-16") from None
    require(isinstance(contents, dict), "its JSON is not an object")
    return dict(contents)


def _without_repeats(pairs: list[tuple[str, Any]]) -> Contents:
    contents = dict(pairs)
    if len(contents) < len(pairs):
        keys = sorted(key for key, _ in pairs)
        twice = next(key for key, following in pairwise(keys) if key == following)
        raise DamagedError(f"the key {quote(twice)} comes twice in one object")
    return contents
