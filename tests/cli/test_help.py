import shlex

import pytest
from click.testing import CliRunner

from hmmtag.cli.main import COMMANDS, hmmtag


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_ends_with_examples_whose_options_exist(command):
    usage, _, examples = (
        CliRunner().invoke(hmmtag, [*command.split(), "-h"]).output.partition("Examples:\n")
    )
    lines = examples.splitlines()
    assert lines and all(f"hmmtag {command}" in line for line in lines)
    for line in lines if command else ():
        arguments = shlex.split(line.partition("hmmtag")[2].partition("|")[0])
        assert all(
            f"{word} " in usage or f"{word}," in usage for word in arguments if word[0] == "-"
        )
