"""Print each requirement for building and running, pinned to its lowest declared version."""

import tomllib
from pathlib import Path

settings = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())
project = settings["project"]
# `distill` is left out, since an old PyTorch is a download of gigabytes.
extras = [project["optional-dependencies"][name] for name in ("plot", "cluster")]
for requirements in settings["build-system"]["requires"], project["dependencies"], *extras:
    for requirement in requirements:
        print(requirement.replace(">=", "=="))
