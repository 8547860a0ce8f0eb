"""Run the `console` blocks of the README and the recipes, and compare what they print.

A line of `...` stands for any output. A `make` block is saved as the Makefile, a `python` block
under the name in its first line, and a `json NAME` block under that name. `pycon` blocks are run by
doctest.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import DATA, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/tutorial.md",
        "docs/recipes.md",
        "docs/columns.md",
        "docs/raw-text.md",
        "docs/explain.md",
        "docs/documents.md",
        "docs/entities.md",
        "docs/patterns.md",
        "docs/reports.md",
        "docs/vectors.md",
        "docs/python.md",
    ],
)
def test_commands_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(DATA, tmp_path / "data", ignore=shutil.ignore_patterns("corpora"))
    env = {
        k: v for k, v in os.environ.items() if not k.startswith(("HMMTAG_MODEL", "MAKE", "MFLAGS"))
    }
    env |= {"PATH": f"{Path(sys.executable).parent}:{env['PATH']}", "COLUMNS": "80", "LC_ALL": "C"}
    blocks = re.findall(
        r"(?s)```(console|make|python|pycon|json \S+)\n(.*?)```", (ROOT / page).read_text("utf-8")
    )
    names = {}
    assert blocks
    for kind, block in blocks:
        if kind == "make":
            (tmp_path / "Makefile").write_text(block)
        if kind == "python":
            (tmp_path / block.split()[1]).write_text(block)
        if kind.startswith("json "):
            (tmp_path / kind.split()[1]).write_text(block)
        if kind == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page, page, 0)
            assert not doctest.DocTestRunner().run(test, clear_globs=False).failed
            names = test.globs
        for command, shown in re.findall(r"(?m)^\$ ((?:.*[\\|]\n)*.*)\n((?:(?!\$ ).*\n)*)", block):
            result = subprocess.run(
                ["bash", "-c", command], cwd=tmp_path, env=env, capture_output=True
            )
            assert result.returncode == 0, (command, result.stderr)
            pattern = re.escape(shown.strip("\n") + "\n").replace(re.escape("...\n"), r"(?:.*\n)*")
            printed = result.stdout.decode().strip("\n") + "\n"
            assert re.fullmatch(pattern, printed), f"{command}\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert not [target for target in targets if not (page.parent / target).exists()]
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text("utf-8")
