import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings
from library import heard

from hmmtag.cli.main import hmmtag

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
DATA = ROOT / "data"
COMMAND = [sys.executable, "-m", "hmmtag"]

# No test may see the models that its user has installed.
os.environ["HMMTAG_HOME"] = str(ROOT / "build" / "no-models")

# A shell's background job ignores Ctrl-C, and every command that a test starts would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def run(*arguments, stdin=b"", status=0, env=None, cwd=None, **more):
    """Run the real command. The result has `out` and `err` as text, and `stdout` as bytes."""
    given = {name: value for name, value in os.environ.items() if name != "HMMTAG_MODEL"}
    result = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        input=stdin.encode() if isinstance(stdin, str) else stdin,
        capture_output=True,
        env=given | (env or {}),
        cwd=cwd,
        timeout=120,
        **more,
    )
    result.out, result.err = result.stdout.decode(errors="replace"), result.stderr.decode()
    assert result.returncode == status, result.err
    assert "Traceback" not in result.err
    return result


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
    return heard(hmmtag.main, list(map(str, arguments)), standalone_mode=False)[1]


@pytest.fixture
def case(request):
    """The folder of tests/cases that the test is named after. Its EXPECT.md says what must hold."""
    return CASES / request.node.originalname.removeprefix("test_").replace("_", "-")


@pytest.fixture(scope="session")
def trained(tmp_path_factory):
    """Return a function from the arguments of `train` to a model's path. Each trains once."""
    folder, models = tmp_path_factory.mktemp("models"), {}

    def train(*arguments, ending="npz"):
        if (arguments, ending) not in models:
            path = folder / f"{len(models)}.{ending}"
            call("train", "-q", *arguments, "-o", path)
            models[arguments, ending] = path
        return models[arguments, ending]

    return train
