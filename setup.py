"""The build of the Cython extensions. The rest of the packaging is in pyproject.toml."""

import os
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SANITIZE = bool(os.environ.get("HMMTAG_SANITIZE"))
PLAIN_C = bool(os.environ.get("HMMTAG_PLAIN_C"))  # as MSVC compiles it, whatever the compiler

# Without fused multiply-adds, all processors and all versions of a kernel round alike.
GCC_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-ffp-contract=off"]
MSVC_FLAGS = ["/fp:precise", "/utf-8"]
SANITIZER_FLAGS = ["-O1", "-g", "-fsanitize=address"] if SANITIZE else []

MACROS = [("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION"), *[("HMMTAG_PLAIN_C", "1")] * PLAIN_C]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": SANITIZE,
    "initializedcheck": SANITIZE,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}


class BuildWithFlags(build_ext):
    """The standard build, with the flags of the compiler that it has chosen."""

    def build_extensions(self) -> None:
        flags = MSVC_FLAGS if self.compiler.compiler_type == "msvc" else GCC_FLAGS + SANITIZER_FLAGS
        for extension in self.extensions:
            extension.extra_compile_args, extension.extra_link_args = flags, SANITIZER_FLAGS
        super().build_extensions()


def translated_extensions() -> list[Extension]:
    """Translate each .pyx file to C, and return the extensions of those C files."""
    extensions = [
        Extension(
            ".".join(path.with_suffix("").parts),
            [path.as_posix()],
            include_dirs=["hmmtag/core", numpy.get_include()],
            define_macros=MACROS,
            depends=[header.as_posix() for header in Path("hmmtag/core").glob("*.h")],
        )
        for path in sorted(Path("hmmtag").rglob("*.pyx"))
    ]
    return cythonize(extensions, compiler_directives=DIRECTIVES)


if __name__ == "__main__":
    setup(
        ext_modules=translated_extensions(),
        cmdclass={"build_ext": BuildWithFlags},
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
