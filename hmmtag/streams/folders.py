"""Expansion of input folders into files, and the names of their outputs in `--output-dir`."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from hmmtag.core.errors import Error, UsageError
from hmmtag.streams.compression import without_compression


class InputFile(NamedTuple):
    """A file that was given as an input, or found under a folder that was."""

    path: str
    name: str  # relative to the folder that was given, or else the base name


def find_files(paths: Iterable[str], output_folder: str | None = None) -> list[InputFile]:
    """Replace each folder by the files under it, except for those in `output_folder`."""
    found = []
    for path in paths:
        if path == "-" or not os.path.isdir(path):
            found.append(InputFile(path, os.path.basename(path)))
            continue
        visited = {os.path.realpath(output_folder)} if output_folder else set()
        files = list(files_under(path, visited))
        if not files:
            raise Error.at(path, "there are no files in this folder")
        found += [InputFile(file, os.path.relpath(file, path)) for file in files]
    return found


def files_under(folder: str, visited: set[str]) -> Iterator[str]:
    """Yield the files under a folder in sorted order, except for hidden files and pipes.

    Folders in `visited` are skipped. Each one is added to it, so that links cannot form a cycle.
    """
    try:
        names = sorted(os.listdir(folder))
    except OSError:
        yield folder  # it is a file, or else opening it will report the error
        return
    visited.add(os.path.realpath(folder))
    for name in names:
        path = os.path.join(folder, name)
        if name.startswith("."):
            continue
        if os.path.isdir(path):
            if os.path.realpath(path) not in visited:
                yield from files_under(path, visited)
        elif os.path.isfile(path) or not os.path.exists(path):  # a broken link is an error
            yield path


def output_stems(files: Sequence[InputFile]) -> list[str]:
    """Return each file's name without its extension, or with it where two stems would collide."""
    stems = [_stem(file.name) for file in files]
    counts = Counter(map(str.casefold, stems))  # macOS and Windows ignore case
    owners: dict[str, str] = {}
    for file, stem in zip(files, stems, strict=True):
        stem = stem if counts[stem.casefold()] == 1 else file.name
        if stem in owners:
            problem = f"{owners[stem]} and {file.path} would share one file in --output-dir"
            raise UsageError(f"{problem}; give a folder that holds both")
        owners[stem] = file.path
    return list(owners)


def _stem(name: str) -> str:
    """Remove a compression's extension and then one more, but not the number in `chapter.12`."""
    return re.sub(r"(?<=[^/])\.[A-Za-z][A-Za-z0-9]*\Z", "", without_compression(name))
