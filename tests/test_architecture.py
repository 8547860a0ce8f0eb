"""The rules of docs/architecture.md hold, and what it points to exists."""

import ast
import dataclasses
import graphlib
import re
import subprocess
import sys
from collections import defaultdict
from functools import cache

import pytest
from conftest import CASES, ROOT

from hmmtag.formats import registry
from hmmtag.formats.base import Format
from hmmtag.formats.registry import FORMATS
from hmmtag.models.base import Model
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


def package_of(module):
    return module.split(".")[1] if "." in module else "__init__"


def test_imports_run_down_the_table_of_packages(imports):
    depth = {"__main__": -1, "__init__": -1}
    for k, (packages, _) in enumerate(table("Packages")):
        depth |= dict.fromkeys(re.findall(r"`(\w+)(?:/|\.py)`", packages), k)
    assert set(depth) == set(map(package_of, imports))
    pairs = {(package_of(a), package_of(b)) for a in imports for b in imports[a]}
    assert {(a, b) for a, b in pairs if a != b and depth[a] >= depth[b]} == set()
    assert "hmmtag.inference._dense" in imports["hmmtag.linear._losses"]  # Cython is read too


def test_there_are_no_circular_imports(imports):
    graphlib.TopologicalSorter(imports).prepare()


def test_inference_sees_no_string(imports):
    used = {b for a in imports for b in imports[a] if package_of(a) == "inference" != package_of(b)}
    assert used == {f"hmmtag.core.{name}" for name in ("arrays", "_arrays", "_vectors", "columns")}


def test_only_the_command_line_talks_to_the_user():
    talkers = {
        package_of(module_of(path))
        for path in SOURCES
        for name in imported_names(path)
        if name.split(".")[0] in ("click", "tqdm")
    }
    assert talkers == {"cli"}


def test_only_the_teacher_needs_pytorch():
    libraries = "torch", "transformers", "safetensors"
    users = {
        module_of(path)
        for path in SOURCES
        for name in imported_names(path)
        if name.split(".")[0] in libraries
    }
    assert {package_of(each) for each in users} == {"distillation"}
    program = "import sys, hmmtag, hmmtag.cli.distill; hmmtag.distill; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not set(loaded) & set(libraries)


@cache
def syntax_trees():
    """Return the syntax tree of each Python file, by its path in the package."""
    return {
        path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text("utf-8"))
        for path in sorted(SOURCES)
        if path.suffix == ".py"
    }


def class_names(classes, base):
    """Return the names of the classes, and of their superclasses below `base`."""
    ancestors = {ancestor for each in classes for ancestor in each.__mro__}
    return {each.__name__ for each in ancestors if issubclass(each, base) and each is not base}


FORMAT_CLASSES = class_names(map(type, FORMATS.values()), Format)
FORMAT_CONSTANTS = {name for name, value in vars(registry).items() if isinstance(value, Format)}
MODEL_CLASSES = class_names(model_classes(), Model)


def comparisons(tree):
    """Yield each expression that tells values or types apart, other than from None."""
    for node in ast.walk(tree):
        match node:
            case ast.Compare(comparators=[ast.Constant(None)]):
                pass
            case ast.Compare() | ast.MatchValue() | ast.MatchClass():
                yield node
            case ast.Call(func=ast.Name("isinstance" | "issubclass")):
                yield node
            case ast.Match():
                yield node.subject


def identifiers(node):
    return {getattr(part, "id", None) or getattr(part, "attr", None) for part in ast.walk(node)}


def format_comparisons(tree):
    """Return the code that asks which format something has, and not what the format can do."""

    def is_format(node):
        match node:
            case ast.Constant(str(name)):
                return name in FORMATS
            case ast.Name(name) | ast.Attribute(attr=name) if name != "name":
                is_variable = re.fullmatch(r"(\w+_)?format(_name)?", name)
                return is_variable or name in {*FORMAT_CLASSES, *FORMAT_CONSTANTS, "LISTS"}
            case ast.Attribute(owner):  # its `name`
                return is_format(owner)
            case ast.Subscript(ast.Name("FORMATS")) | ast.Call(ast.Name("format_of")):
                return True
            case ast.Call(ast.Name("isinstance" | "issubclass" | "type" | "output_format")):
                return node.func.id == "output_format" or any(map(is_format, node.args))
            case ast.Compare() | ast.Tuple() | ast.List() | ast.Set() | ast.BinOp():
                return any(map(is_format, ast.iter_child_nodes(node)))
            case ast.MatchValue(inner) | ast.MatchClass(inner):
                return is_format(inner)
        return False

    return [ast.unparse(node) for node in comparisons(tree) if is_format(node)]


def model_class_comparisons(tree):
    return [ast.unparse(node) for node in comparisons(tree) if identifiers(node) & MODEL_CLASSES]


def test_no_other_package_compares_formats():
    found = {
        (path, code)
        for path, tree in syntax_trees().items()
        if not path.startswith("formats/")
        for code in format_comparisons(tree)
    }
    dictionary_keys = {
        ("cli/eval_report.py", "'entities' in scores"),
        ("models/metadata.py", "'tokens' in fields"),
    }
    assert found - dictionary_keys == set()


def test_models_are_not_told_apart_by_their_class():
    found = [
        (path, code)
        for path, tree in syntax_trees().items()
        for code in model_class_comparisons(tree)
    ]
    assert found == [("models/hmm/base.py", "isinstance(model, Hmm)")]  # `as_hmm`, for Baum-Welch


@pytest.mark.parametrize(
    ("check", "code"),
    [
        (format_comparisons, "name in ('tsv', 'csv')"),
        (format_comparisons, "layout.format != TEXT.name"),
        (format_comparisons, "layout.format == wanted"),
        (format_comparisons, "format.name in names"),
        (format_comparisons, "format_of(layout).name == wanted"),
        (format_comparisons, "output is registry.JSONL"),
        (format_comparisons, "isinstance(output, Conllu | Slash)"),
        (format_comparisons, "type(output) is Tsv"),
        (format_comparisons, "match output:\n case Vertical(): pass"),
        (model_class_comparisons, "isinstance(model, Hmm)"),
        (model_class_comparisons, "issubclass(kind, (LogLinear, int))"),
        (model_class_comparisons, "type(model) is taggers.Crf"),
        (model_class_comparisons, "match model:\n case TableHmm(): pass"),
    ],
)
def test_the_checks_find_a_violation(check, code):
    assert check(ast.parse(code))


def class_definitions():
    """Yield the path, the name and the docstring of each class, in Python or in Cython."""
    for path, tree in syntax_trees().items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                yield path, node.name, ast.get_docstring(node)
    for path in PACKAGE.rglob("*.pyx"):
        header = r'(?m)^ *(?:cdef )?class (\w+).*:.*\n\s*(?:r?"""(.+))?'
        for name, docstring in re.findall(header, path.read_text("utf-8")):
            yield path.relative_to(PACKAGE).as_posix(), name, docstring


def test_no_two_classes_share_a_name():
    paths = defaultdict(list)
    for path, name, _ in class_definitions():
        paths[name].append(path)
    assert paths["KeyTable"] == ["core/_keys.pyx"]  # Cython is read too
    assert {name: found for name, found in paths.items() if len(found) > 1} == {}


def test_every_class_has_a_docstring():
    assert [(path, name) for path, name, docstring in class_definitions() if not docstring] == []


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
    # A test has a case's name as its own, or as a parameter.
    tested = {name.replace("_", "-") for name in re.findall(r"def test_(\w+)\(case", tests)}
    tested.update(re.findall(r'(?m)^ +\("([\w-]+)", ', tests))
    folders = {folder.name for folder in CASES.iterdir() if folder.is_dir()}
    assert folders and folders - tested == set()


def test_tagging_loads_nothing_that_it_does_not_need():
    command = [sys.executable, "-v", "-m", "hmmtag", "tag"]
    log = subprocess.run(
        command, input="Dogs don't sleep. Cats do.\n", capture_output=True, text=True
    ).stderr
    loaded = [line.split("'")[1] for line in log.splitlines() if line.startswith("import '")]
    assert "hmmtag.tasks.tag" in loaded
    unneeded = "hmmtag.training", "hmmtag.training.tokenizer", "tqdm", "conllu", "numpy.ma."
    assert not [name for name in loaded if name.startswith(unneeded)]
