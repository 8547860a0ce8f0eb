"""Where models are found."""

import os

BUNDLED = ("en-pos", "en-ner")
DEFAULT = "en-pos"


def locate(name: str) -> str:
    """Return the path of a bundled model, unless a file has that name."""
    if name in BUNDLED and not os.path.isfile(name):
        package = os.path.dirname(os.path.dirname(__file__))
        return os.path.join(package, "bundled", f"{name}.npz")
    return name
