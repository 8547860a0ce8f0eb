"""A folder stands for the files under it, and an output folder gets a file for each of those."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from hmmtag.core.errors import Error, UsageError
from hmmtag.streams.compression import without_compression


class Found(NamedTuple):
    path: str
    name: str  # relative to the folder that was given, or the last part of a file's path


def find_files(paths: Iterable[str], output_folder: str | None = None) -> list[Found]:
    """Put the files of each folder in its place, but for those in `output_folder`."""
    found = []
    for path in paths:
        if path == "-" or not os.path.isdir(path):
            found.append(Found(path, os.path.basename(path)))
            continue
        barred = {os.path.realpath(output_folder)} if output_folder else set()
        files = list(files_under(path, barred))
        if not files:
            raise Error(f"{path}: there are no files in this folder")
        found += [Found(file, os.path.relpath(file, path)) for file in files]
    return found


def files_of(paths: Iterable[str]) -> list[str]:
    return [each.path for each in find_files(paths)]


def files_under(folder: str, barred: set[str]) -> Iterator[str]:
    """Yield the files in sorted order, without hidden ones and pipes.

    Each folder joins the `barred` ones, so that no link leads into it again.
    """
    try:
        names = sorted(os.listdir(folder))
    except OSError:
        yield folder  # it is a file, or will fail in its turn like one that cannot be read
        return
    barred.add(os.path.realpath(folder))
    for name in names:
        path = os.path.join(folder, name)
        if name.startswith("."):
            continue
        if os.path.isdir(path):
            if os.path.realpath(path) not in barred:
                yield from files_under(path, barred)
        elif os.path.isfile(path) or not os.path.exists(path):  # a broken link is an error
            yield path


def output_stems(files: Sequence[Found]) -> list[str]:
    """Return the files' names without their endings. Those that only these tell apart keep them."""
    stems = [_stem(file.name) for file in files]
    counts = Counter(stems)
    owners: dict[str, str] = {}
    for file, stem in zip(files, stems, strict=True):
        stem = stem if counts[stem] == 1 else file.name
        if stem in owners:
            problem = f"{owners[stem]} and {file.path} would share one file in --output-dir"
            raise UsageError(f"{problem}; give a folder that holds both")
        owners[stem] = file.path
    return list(owners)


def _stem(name: str) -> str:
    """Remove any compression and then any ending, though not the number of `chapter.12`."""
    return re.sub(r"(?<=[^/])\.[A-Za-z][A-Za-z0-9]*\Z", "", without_compression(name))
