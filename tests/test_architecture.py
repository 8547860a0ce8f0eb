import ast
import subprocess
import sys

from conftest import ROOT

# A module may import from its own line and from those below it.
LAYERS = [
    {"__main__", "__init__"},
    {"cli", "api"},
    {"tasks"},
    {"training", "evaluation"},
    {"storage", "decoding"},
    {"tokenizer", "models"},
    {"linear"},
    {"inference"},
    {"formats"},
    {"streams", "parallel"},
    {"core"},
]


def imports():
    """Yield (a part of the package, a module that it imports)."""
    for path in (ROOT / "hmmtag").rglob("*.py"):
        part = path.relative_to(ROOT / "hmmtag").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((part, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((part, f"{node.module}.{alias.name}") for alias in node.names)


def test_imports_run_one_way():
    depth = {name: k for k, names in enumerate(LAYERS) for name in names} | {"__version__": 99}
    own = {
        (part, module.split(".")[1]) for part, module in imports() if module.startswith("hmmtag.")
    }
    assert own and not [pair for pair in own if depth[pair[0]] > depth[pair[1]]]
    assert ("inference", "formats") not in own


def test_only_the_command_line_talks_to_the_user():
    talkers = {part for part, module in imports() if module.split(".")[0] in ("click", "tqdm")}
    assert talkers == {"cli"}


def test_tagging_loads_nothing_that_it_does_not_need():
    command = [sys.executable, "-v", "-m", "hmmtag", "tag"]
    log = subprocess.run(command, input="Dogs sleep.\n", capture_output=True, text=True).stderr
    loaded = [line.split("'")[1] for line in log.splitlines() if line.startswith("import '")]
    assert "hmmtag.decoding" in loaded
    assert not [name for name in loaded if name.startswith(("hmmtag.training", "tqdm", "conllu"))]
