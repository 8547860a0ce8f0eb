"""Save and load a pipeline: named arrays, strings and settings. Loading runs no code."""

from collections.abc import Callable
from typing import TypeVar

from hmmtag.core.errors import Error
from hmmtag.core.fields import Contents, DamagedError, Fields, require
from hmmtag.models.registry import load_model
from hmmtag.pipeline import Pipeline
from hmmtag.storage.json_form import read_json, write_json
from hmmtag.storage.migrations import VERSION, migrated
from hmmtag.storage.npz_form import read_npz, write_npz
from hmmtag.storage.places import BUNDLED, locate
from hmmtag.streams.output import open_output
from hmmtag.tokenizer.learned import LearnedTokenizer

Built = TypeVar("Built")


def save(pipeline: Pipeline, path: str, extra: Contents | None = None) -> None:
    """Write JSON if the name ends in .json, and else npz."""
    model, is_json = pipeline.model, path.lower().endswith(".json")
    contents = {"format": "hmmtag", "version": VERSION, "type": model.type}
    contents |= model.settings() | model.about.save()
    contents |= model.save_for_json() if is_json else model.save()
    contents |= pipeline.tokenizer.save() | (extra or {})
    write = write_json if is_json else write_npz
    with open_output(path) as stream:
        write(contents, stream, path)


def load(name: str) -> Pipeline:
    """Open a model file, or a bundled model."""
    return read(name, pipeline_of)


def pipeline_of(fields: Fields) -> Pipeline:
    return Pipeline.of(load_model(fields), LearnedTokenizer.load(fields), fields.name)


def read(name: str, build: Callable[[Fields], Built]) -> Built:
    """Return what `build` makes of a model file, or raise one line about what is wrong with it."""
    try:
        with open(locate(name), "rb") as stream:
            is_json = stream.peek(2)[:2] != b"PK"
            contents = read_json(stream, name) if is_json else read_npz(stream)
        require(contents.get("format") == "hmmtag", 'it lacks "format": "hmmtag"')
        return build(migrated(Fields(contents, name, is_json)))
    except FileNotFoundError:
        raise Error(f"{name}: no such model; the bundled ones are {', '.join(BUNDLED)}") from None
    except OSError as error:
        raise Error(f"{name}: {error.strerror}") from None
    except DamagedError as error:
        raise Error(f"{name}: not a usable model: {error}") from None
    except MemoryError:
        raise Error(f"{name}: the model does not fit in memory") from None
