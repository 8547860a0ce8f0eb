"""The build of the Cython extensions. The rest of the packaging is in pyproject.toml."""

import os
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

# Without fused multiply-adds, the AVX2 and the portable kernels round alike.
compile_args = ["-O3", "-g0", "-fno-math-errno", "-ffp-contract=off"]
link_args = []
sanitize = bool(os.environ.get("HMMTAG_SANITIZE"))
if sanitize:
    link_args = ["-fsanitize=address"]
    compile_args += ["-O1", "-g", *link_args]

extensions = [
    Extension(
        ".".join(path.with_suffix("").parts),
        [str(path)],
        include_dirs=["hmmtag/core", numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
        depends=list(map(str, Path("hmmtag/core").glob("*.h"))),
        extra_compile_args=compile_args,
        extra_link_args=link_args,
    )
    for path in sorted(Path("hmmtag").rglob("*.pyx"))
]
directives = {
    "language_level": 3,
    "boundscheck": sanitize,
    "initializedcheck": sanitize,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}
setup(
    ext_modules=cythonize(extensions, compiler_directives=directives),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
