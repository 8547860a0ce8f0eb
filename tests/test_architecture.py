"""The rules of docs/architecture.md hold, and what it points to exists."""

import ast
import dataclasses
import graphlib
import re
import subprocess
import sys

import pytest
from conftest import CASES, ROOT

from hmmtag.formats.registry import FORMATS
from hmmtag.models.registry import model_classes
from hmmtag.storage.files import load

PACKAGE = ROOT / "hmmtag"
PAGE = (ROOT / "docs" / "architecture.md").read_text("utf-8")
SOURCES = [path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".pyx", ".pxd")]


def table(heading):
    """Return the cells of the first table under a heading of the page."""
    rows = re.search(rf"(?m)^## {heading}\n(?:(?!\|).*\n)*((?:\|.*\n)+)", PAGE)[1].splitlines()
    return [re.split(r"(?<!\\)\|", row)[1:-1] for row in rows[2:]]


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def imported_names(path):
    """Yield `module.name` for all that a file imports, even inside a function."""
    text = path.read_text("utf-8")
    if path.suffix != ".py":  # keep only the imports of Cython, which are then Python
        statements = re.findall(r"(?m)^ *((?:from \S+ )?c?import (?:\([^)]*\)|.*))", text)
        text = "\n".join(statements).replace("cimport", "import")
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.fixture(scope="module")
def imports():
    """Each module of the package, and those of the package that it imports."""
    found = {module_of(path): set() for path in SOURCES}
    for path in SOURCES:
        for name in imported_names(path):
            module = name if name in found else name.rpartition(".")[0]
            if module in found and name != "hmmtag.__version__":
                found[module_of(path)].add(module)
    return found


def room_of(module):
    return module.split(".")[1] if "." in module else "__init__"


def test_imports_run_down_the_table_of_rooms(imports):
    depth = {"__main__": -1, "__init__": -1}
    for k, (rooms, _) in enumerate(table("Rooms")):
        depth |= dict.fromkeys(re.findall(r"`(\w+)(?:/|\.py)`", rooms), k)
    assert set(depth) == set(map(room_of, imports))
    pairs = {(room_of(a), room_of(b)) for a in imports for b in imports[a]}
    assert {(a, b) for a, b in pairs if a != b and depth[a] >= depth[b]} == set()
    assert "hmmtag.inference._dense" in imports["hmmtag.linear._losses"]  # Cython is read too


def test_no_imports_run_in_a_circle(imports):
    graphlib.TopologicalSorter(imports).prepare()


def test_inference_sees_no_string(imports):
    used = {b for a in imports for b in imports[a] if room_of(a) == "inference" != room_of(b)}
    assert used == {"hmmtag.core.arrays", "hmmtag.core._vectors", "hmmtag.core.tagging"}


def test_only_the_command_line_talks_to_the_user():
    talkers = {
        room_of(module_of(path))
        for path in SOURCES
        for name in imported_names(path)
        if name.split(".")[0] in ("click", "tqdm")
    }
    assert talkers == {"cli"}


def nodes(kind, outside=None):
    for path in SOURCES:
        if path.suffix == ".py" and room_of(module_of(path)) != outside:
            tree = ast.parse(path.read_text("utf-8"))
            yield from ((path.name, node) for node in ast.walk(tree) if isinstance(node, kind))


def test_no_other_room_compares_the_names_of_formats():
    compared = [
        (name, part.value)
        for name, node in nodes(ast.Compare, outside="formats")
        for part in ast.walk(node)
        if isinstance(part, ast.Constant) and part.value in FORMATS
    ]
    # These are keys of dictionaries.
    namesakes = {
        ("eval_report.py", "entities"),
        ("eval_report.py", "text"),
        ("metadata.py", "tokens"),
    }
    assert set(compared) <= namesakes


def test_models_are_not_told_apart_by_their_class():
    classes = {each.__name__ for each in model_classes()} | {"LogLinear"}
    for name, node in nodes(ast.Call):
        if ast.unparse(node.func) == "isinstance":
            assert classes.isdisjoint(re.findall(r"\w+", ast.unparse(node.args[1]))), name


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/fixtures/v2/noisy-*")), ids=lambda p: p.name
)
def test_models_are_frozen(path):
    model = load(str(path)).model
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.pruning = None


@pytest.mark.parametrize("row", table("From equation to function"), ids=lambda row: row[0].strip())
def test_each_equation_has_its_function_and_a_citation(row):
    function, path = re.fullmatch(r" `(\w+)` in `(\S+)` ", row[-1]).groups()
    text = (PACKAGE / path).read_text("utf-8")
    found = re.search(rf'(?ms)^(?:def|cdef [^\n]*?) {function}\([^"]*?"""(.*?)"""', text)
    assert found and re.search(r"\([A-Z][^()]* \d{4}\)", found[1]), "no function, or no citation"


def test_every_path_on_the_page_exists():
    paths = re.findall(r"`([\w/]+\.(?:py|pyx|pxd|h))`", PAGE)
    assert len(paths) > 30
    assert [
        path for path in paths if not (PACKAGE / path).exists() and not (ROOT / path).exists()
    ] == []


def test_every_case_has_its_test():
    tests = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    folders = [folder.name.replace("-", "_") for folder in CASES.iterdir() if folder.is_dir()]
    assert folders and [name for name in folders if f"def test_{name}(case" not in tests] == []


def test_tagging_loads_nothing_that_it_does_not_need():
    command = [sys.executable, "-v", "-m", "hmmtag", "tag"]
    log = subprocess.run(
        command, input="Dogs don't sleep. Cats do.\n", capture_output=True, text=True
    ).stderr
    loaded = [line.split("'")[1] for line in log.splitlines() if line.startswith("import '")]
    assert "hmmtag.tasks.tag" in loaded
    unneeded = "hmmtag.training", "hmmtag.training.tokenizer", "tqdm", "conllu", "numpy.ma."
    assert not [name for name in loaded if name.startswith(unneeded)]
