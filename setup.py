"""Compile each .pyx of the package. All else about the build is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# Without contraction the AVX2 and the portable kernels round alike.
compiling = ["-O3", "-g0", "-fno-math-errno", "-ffp-contract=off"]
linking = []
checked = bool(os.environ.get("HMMTAG_SANITIZE"))
if checked:
    linking = ["-fsanitize=address"]
    compiling += ["-O1", "-g", *linking]

extensions = [
    Extension(
        ".".join(path.with_suffix("").parts),
        [str(path)],
        include_dirs=["hmmtag/core"],
        depends=list(map(str, Path("hmmtag/core").glob("*.h"))),
        extra_compile_args=compiling,
        extra_link_args=linking,
    )
    for path in sorted(Path("hmmtag").rglob("*.pyx"))
]
directives = {
    "language_level": 3,
    "boundscheck": checked,
    "initializedcheck": checked,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}
setup(
    ext_modules=cythonize(extensions, compiler_directives=directives),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
