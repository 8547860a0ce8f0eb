"""Print each requirement for building and running, pinned to its lowest declared version."""

import tomllib
from pathlib import Path

settings = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())
project = settings["project"]
extras = [own for name, own in project["optional-dependencies"].items() if name != "dev"]
for requirements in settings["build-system"]["requires"], project["dependencies"], *extras:
    for requirement in requirements:
        print(requirement.replace(">=", "=="))
