"""Build the package for another platform, and test it on this machine, which runs x86-64 Linux.

python scripts/platforms.py plain|windows|arm CORPORA

plain    a native build of the plain C that MSVC compiles
windows  the same C through MinGW, run by Wine
arm      a build for 64-bit ARM, run by QEMU

Each must also tag `en_ewt` test as the build in this Python does. docs/platforms.md lists the
programs that this needs.
"""

import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent.absolute()
VERSION = "3.11"  # of the other platforms' Python
PACKAGES = ["click", "colorama", "conllu", "numpy", "tqdm"]
TEST_PACKAGES = ["hypothesis", "matplotlib", "pytest", "regex"]
FIXTURES = ["tests/storage/test_released.py", "tests/core/test_kernels.py"]


class Platform(NamedTuple):
    python: list[str]  # the command that runs it
    compiler: list[str]
    suffix: str  # of an extension module
    tests: list[str]
    environment: dict[str, str]


def plain(folder: Path) -> Platform:
    import numpy

    includes = f"-I{sysconfig.get_path('include')}", f"-I{numpy.get_include()}"
    compiler = ["cc", "-fPIC", "-DHMMTAG_PLAIN_C", *includes]
    tests = [*FIXTURES, "tests/inference", "tests/linear"]
    return Platform([sys.executable], compiler, ".so", tests, {})


def windows(folder: Path) -> Platform:
    python = install_python(folder, "win-64")
    site = python / "Lib/site-packages"
    includes = f"-I{python}/include", install_packages(site, "win_amd64")
    library = str(python / f"python{VERSION.replace('.', '')}.dll")
    compiler = ["x86_64-w64-mingw32-gcc", "-DMS_WIN64", "-DHMMTAG_PLAIN_C", *includes, library]
    tests = [*FIXTURES, "tests/storage/test_files.py", "tests/cli", "tests/streams"]
    environment = {
        "WINEPREFIX": str(folder / "wine"),
        "WINEPATH": str(python / "Library/bin"),
        # NumPy needs Microsoft's C library, and nothing needs .NET or a browser.
        "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree=;mshtml=",
        "PYTHONPATH": f"Z:{folder}/source",
        "WINEDEBUG": "-all",
    }
    tests.append("tests/parallel/test_jobs.py")
    return Platform(["wine", str(python / "python.exe")], compiler, ".pyd", tests, environment)


def arm(folder: Path) -> Platform:
    python = install_python(folder, "linux-aarch64")
    site = python / f"lib/python{VERSION}/site-packages"
    numpy = install_packages(site, "manylinux_2_28_aarch64")
    compiler = ["aarch64-linux-gnu-gcc", "-fPIC", f"-I{python}/include/python{VERSION}", numpy]
    environment = {"QEMU_LD_PREFIX": "/usr/aarch64-linux-gnu"}
    command = ["qemu-aarch64", str(python / "bin/python")]
    return Platform(command, compiler, ".so", FIXTURES, environment)


def install_python(folder: Path, platform: str) -> Path:
    prefix = folder / "python"
    if not prefix.exists():
        create = ["micromamba", "create", "-qy", "-p", prefix, "-c", "conda-forge"]
        subprocess.run([*create, "--platform", platform, f"python={VERSION}"], check=True)
    return prefix


def install_packages(site: Path, platform: str) -> str:
    """Install another platform's wheels, and return the flag for its NumPy's headers."""
    if not (site / "numpy").exists():
        wheels = ["--platform", platform, "--python-version", VERSION, "--only-binary", ":all:"]
        install = [sys.executable, "-m", "pip", "install", "-q", "--target", site]
        subprocess.run([*install, *wheels, *PACKAGES, *TEST_PACKAGES], check=True)
    return f"-I{site}/numpy/_core/include"


def copy_sources(source: Path) -> None:
    """Files keep their times, so that a second build compiles only what has changed."""
    for name in subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True).splitlines():
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(ROOT / name, source / name)


def build(platform: Platform) -> None:
    """Compile the extensions of the current folder in place."""
    setup = runpy.run_path("setup.py")
    flags = [*setup["GCC_FLAGS"], *(f"-D{name}={value}" for name, value in setup["MACROS"])]
    program, *arguments = platform.compiler

    def compile_module(c_file: Path) -> None:
        module = c_file.with_suffix(platform.suffix)
        if not module.exists() or module.stat().st_mtime < c_file.stat().st_mtime:
            command = [program, "-shared", *flags, "-Ihmmtag/core", c_file, *arguments]
            subprocess.run([*command, "-o", module], check=True)

    c_files = [Path(each.sources[0]) for each in setup["translated_extensions"]()]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(compile_module, c_files))


def output_of(command: list[str], given: bytes = b"", folder: Path | None = None) -> bytes:
    """Run a command on pipes, since Wine's Python takes no file for a standard stream."""
    result = subprocess.run(command, input=given, capture_output=True, cwd=folder)
    if result.returncode:
        sys.exit((result.stdout + result.stderr).decode(errors="replace"))
    return result.stdout


def compare_tags(platform: Platform, treebank: Path) -> None:
    for model in "en-pos", "en":
        command, text = ["-m", "hmmtag", "tag", "-m", model], treebank.read_bytes()
        here = output_of([sys.executable, "-E", *command], text, ROOT)
        there = output_of([*platform.python, *command], text)
        if there != here:
            sys.exit(f"{model} tags {treebank.name} differently")
        print(f"{model} gives the same bytes for {treebank.name}")


def main(name: str, corpora: Path) -> None:
    folder = ROOT / "build" / name
    platform = {"plain": plain, "windows": windows, "arm": arm}[name](folder)
    os.environ.update({"PYTHONPATH": str(folder / "source")} | platform.environment)
    copy_sources(folder / "source")
    with chdir(folder / "source"):
        build(platform)
        pytest = ["-m", "pytest", "-q", "-o", "addopts=", *platform.tests]
        print(output_of([*platform.python, *pytest]).decode(errors="replace"))
        if (treebank := corpora / "en_ewt/en_ewt-ud-test.conllu").exists():
            compare_tags(platform, treebank)
        else:
            print(f"There is no {treebank}, so no tags are compared.")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]).absolute())
