"""Compressed input, outputs and models."""

import bz2
import gzip
import json
import lzma
import random
from contextlib import suppress

import pytest
from conftest import BUNDLE, DATA, fails, run
from library import learned

import hmmtag
from hmmtag.streams.source import Source

MODULES = {"gz": gzip, "bz2": bz2, "xz": lzma}


def test_multi_stream(case):
    assert "150 sentences" in learned(case / "padded.tsv.xz")[0]
    for name in "damaged.tsv.bz2", "damaged.tsv.xz":
        for options in [], ["--on-error", "skip"]:
            messages = fails("train", case / name, "-o", "/dev/null", *options)
            assert f"{name}: damaged compressed data" in messages


@pytest.mark.parametrize("extension", MODULES)
def test_a_damaged_file_never_gives_part_of_its_content(tmp_path, extension):
    rng, path = random.Random(0), tmp_path / "a"
    texts = [b"".join(b"%d\n" % rng.randrange(10**6) for _ in range(40)) for _ in range(3)]
    streams = [MODULES[extension].compress(text) for text in texts]
    whole, bounds = b"".join(streams), {len(b"".join(streams[:k])) for k in (1, 2)}
    damaged = [whole[:end] for end in range(10, len(whole)) if end not in bounds]
    for at in range(10, len(whole)):  # after the mark that says it is compressed
        damaged.append(whole[:at] + bytes([whole[at] ^ 1 << rng.randrange(8)]) + whole[at + 1 :])
        damaged.append(whole[:at] + whole[at + rng.randint(1, 20) :])
    n_read = 0
    for data in [whole, whole + bytes(8), whole + b"text", *damaged]:
        path.write_bytes(data)
        with suppress(hmmtag.Error):
            assert Source(str(path)).read_all(1 << 20) == b"".join(texts)
            n_read += 1
    assert 2 <= n_read < 50  # no check covers the time in a gzip header, for one


@pytest.mark.parametrize("extension", MODULES)
def test_large_content_comes_in_pieces(tmp_path, extension):
    (tmp_path / "a").write_bytes(MODULES[extension].compress(b"they fish\n" * 500_000) * 2)
    source = Source(str(tmp_path / "a"))
    sizes = [len(piece) for piece in iter(source.read, b"")]
    source.close()
    assert sum(sizes) == 10_000_000 and max(sizes) < 3 << 20


@pytest.mark.parametrize("extension", MODULES)
def test_output_is_compressed_as_its_name_says(tmp_path, extension):
    path = tmp_path / f"out.tsv.{extension}"
    run("tag", "-m", BUNDLE / "they-fish.json", "-o", path, stdin="they fish\n")
    assert MODULES[extension].decompress(path.read_bytes()) == b"they\tN\nfish\tN\n\n"


@pytest.mark.parametrize("extension", MODULES)
@pytest.mark.parametrize("form", ["json", "npz"])
def test_a_model_is_what_its_name_says(trained, form, extension):
    plain, packed = (
        trained(DATA / "sample.tsv", extension=e) for e in (form, f"{form}.{extension}")
    )
    assert MODULES[extension].decompress(packed.read_bytes()) == plain.read_bytes()
    assert hmmtag.load(packed).tags == hmmtag.load(plain).tags


def test_a_log_is_what_its_name_says(tmp_path):
    options = "--states", 2, "--plain", "--iterations", 1, "-o", tmp_path / "m", "--log"
    run("train-unsup", DATA / "sample.txt", *options, tmp_path / "log.gz")
    assert json.loads(gzip.decompress((tmp_path / "log.gz").read_bytes()))["iteration"] == 1
    assert "/dev/full: cannot write" in fails(
        "train-unsup", DATA / "sample.txt", "-q", *options, "/dev/full"
    )
