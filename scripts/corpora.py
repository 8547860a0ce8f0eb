"""Download the public corpora from pinned commits, and check each file against its hash.

python scripts/corpora.py FOLDER [--base URL] [--manifest FILE]
"""

import argparse
import hashlib
import io
import sys
import urllib.request
import zipfile
from functools import cache
from pathlib import Path

BASE = "https://raw.githubusercontent.com"
MANIFEST = Path(__file__).with_suffix(".tsv")


def digest(files: dict[str, bytes]) -> str:
    """Hash the files' contents in the order of their names."""
    return hashlib.sha256(b"".join(files[name] for name in sorted(files))).hexdigest()


@cache
def download(url: str) -> bytes:
    with urllib.request.urlopen(url, timeout=60) as response:
        return bytes(response.read())


def fetch(url: str, pattern: str) -> dict[str, bytes]:
    """Return the file at `url`, or unless a zip file is wanted its members that match `pattern`."""
    if not url.endswith(".zip") or pattern.endswith(".zip"):
        return {pattern: download(url)}
    with zipfile.ZipFile(io.BytesIO(download(url))) as archive:
        members = [name for name in archive.namelist() if Path(name).match(pattern)]
        return {Path(name).name: archive.read(name) for name in members}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--base", default=BASE)
    parser.add_argument("--manifest", type=Path, default=MANIFEST)
    options = parser.parse_args()
    for line in options.manifest.read_text().splitlines():
        name, expected, source = line.split("\t")
        target, url = options.folder / name, f"{options.base}/{source}"
        if (
            digest({path.name: path.read_bytes() for path in target.parent.glob(target.name)})
            == expected
        ):
            continue
        try:
            files = fetch(url, target.name)
        except (OSError, zipfile.BadZipFile) as error:
            sys.exit(f"{url}: {error}")
        if digest(files) != expected:
            sys.exit(f"{url}: the hash of {name} is not the pinned one")
        target.parent.mkdir(parents=True, exist_ok=True)
        for member, data in files.items():
            (target.parent / member).write_bytes(data)
        print(name)


if __name__ == "__main__":
    main()
