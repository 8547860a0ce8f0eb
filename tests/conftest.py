import gc
import os
import signal
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

# As the command does before it imports NumPy. Idle BLAS threads would spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings
from in_process import run_in_process
from library import with_warnings

from hmmtag.cli.main import hmmtag

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
DATA = ROOT / "data"
BUNDLE = ROOT / "hmmtag" / "bundled"
CORPORA = Path(os.environ.get("CORPORA") or DATA / "corpora")
COMMAND = [sys.executable, "-m", "hmmtag"]

posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX")

# The environment variables that the command reads anew on every run.
RUN_TIME_VARIABLES = {"COLUMNS", "HMMTAG_HOME", "HMMTAG_MIRROR", "HMMTAG_MODEL"}
RUN_TIME_VARIABLES |= {"_HMMTAG_COMPLETE", "COMP_WORDS", "COMP_CWORD"}  # of shell completion

# Without cached bytecode, every run of the command would compile its modules again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

# No test may see the models that its user has installed.
os.environ["HMMTAG_HOME"] = str(ROOT / "build" / "no-models")

# A shell's background job ignores Ctrl-C, and every command that a test starts would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare the garbage collector the objects of every imported library."""
    gc.freeze()
    gc.set_threshold(100_000)  # as the command does


def run(*arguments, stdin=b"", status=0, env=None, cwd=None, process=False, **options):
    """Run the command. The result has `out` and `err` as text, and `stdout` as bytes.

    It runs in this process, unless it needs its own: for `options` of `subprocess.run`, for
    workers, or for an environment variable that is read at start-up.
    """
    arguments, env = list(map(str, arguments)), env or {}
    stdin = stdin.encode() if isinstance(stdin, str) else stdin
    process = process or options or _starts_workers(arguments) or env.keys() - RUN_TIME_VARIABLES
    env = {name: value for name, value in os.environ.items() if name != "HMMTAG_MODEL"} | env
    if process:
        options |= {"input": stdin, "env": env, "cwd": cwd, "timeout": 120}
        result = subprocess.run([*COMMAND, *arguments], capture_output=True, **options)
    else:
        result = run_in_process(arguments, stdin, env, cwd)
    result.out, result.err = result.stdout.decode(errors="replace"), result.stderr.decode()
    assert result.returncode == status, result.err
    assert "Traceback" not in result.err
    return result


def spawn(*arguments, **options):
    """Like `run`, but always in a new process, for tests in which the process is the point."""
    return run(*arguments, process=True, **options)


def _starts_workers(arguments):
    return any(
        argument.startswith(("-j", "--jobs", "--scheduler")) and value != "1"
        for argument, value in pairwise([*arguments, None])
    )


def fails(*arguments, status=1, **more):
    """Run a command that must end with one line on stderr, and return that line."""
    lines = [
        line
        for line in run(*arguments, status=status, **more).err.splitlines()
        if ": warning: " not in line
    ]
    assert len(lines) == 1 and lines[0].startswith("hmmtag: "), lines
    return lines[0]


def call(*arguments):
    """Run a command in this process, and return its warnings."""
    return with_warnings(hmmtag.main, list(map(str, arguments)), standalone_mode=False)[1]


@pytest.fixture
def case(request):
    """The folder of tests/cases that the test is named after. Its EXPECT.md says what must hold."""
    return CASES / request.node.originalname.removeprefix("test_").replace("_", "-")


def corpus(pattern):
    """Return the files of public corpora that match a pattern, or skip a test that needs them."""
    return sorted(CORPORA.glob(pattern)) or pytest.skip("it needs `make corpora`")


@pytest.fixture(scope="session")
def trained(tmp_path_factory):
    """Return a function from the arguments of `train` to a model's path. Each trains once."""
    folder, models = tmp_path_factory.mktemp("models"), {}

    def train(*arguments, extension="npz"):
        if (arguments, extension) not in models:
            path = folder / f"{len(models)}.{extension}"
            call("train", "-q", *arguments, "-o", path)
            models[arguments, extension] = path
        return models[arguments, extension]

    return train
