"""Translate the flags in messages, such as `--on-error`, into the arguments of Python."""

import re
import warnings
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from hmmtag.core.errors import DataWarning, Error, collect_warnings

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Any other flag is its argument, with underscores.
_ARGUMENTS = {
    "from-text": "from_text=True",
    "gazetteer": "`gazetteers`",
    "lexicon": "`lexicons`",
    "markup": "markup=True",
    "plain": "plain=True",
    "quoting": "quoting=True",
    "no-quoting": "quoting=False",
    "weight": "`weights`",
}
_TAKES_VALUE = "format|type|of|smoothing|encoding|on-error|offset-unit|column(?= xpos)"
_QUOTATION = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_VALUE = r"(?!(?:and|or|must)\b)[a-z][\w-]*"
_FLAG = rf"(?<![^\s(])--(?:(?P<name>{_TAKES_VALUE}) (?P<value>{_VALUE})|[a-z-]+)"


def reworded(message: str) -> str:
    """Replace the flags in a message, but not in the user's own text, which is always quoted."""

    def argument(found: re.Match[str]) -> str:
        if not found[0].startswith("--"):
            return found[0]
        if found["name"]:
            return f'{found["name"].replace("-", "_")}="{found["value"]}"'
        flag = found[0].removeprefix("--")
        return _ARGUMENTS.get(flag, f"`{flag.replace('-', '_')}`")

    return re.sub(f"{_QUOTATION}|{_FLAG}", argument, message) if "--" in message else message


def in_python_terms(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Reword a function's error and warnings, and attribute the warnings to its caller."""

    @wraps(function)
    def wrapper(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        try:
            with collect_warnings() as collected:
                return function(*arguments, **options)
        except Error as error:
            error.args = (reworded(str(error)),)
            raise
        finally:
            for warning in collected:
                warnings.warn(reworded(str(warning)), DataWarning, stacklevel=2)

    return wrapper
