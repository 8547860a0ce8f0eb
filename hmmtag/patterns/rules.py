"""Rule files, in which `TYPE = PATTERN` marks entities and `$NAME = PATTERN` names a part."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from hmmtag.core.errors import UsageError, quote
from hmmtag.patterns.matcher import Matcher
from hmmtag.patterns.syntax import Node, PatternParser

_HEAD = re.compile(r"\s*(\$\w+|\w[\w.:/-]*)\s*=")


class Rules(NamedTuple):
    """The patterns of a rule file, and the entity type of each."""

    matcher: Matcher
    types: list[str]


def parse_rules(lines: Iterable[str], name: str) -> Rules:
    parts: dict[str, Node] = {}
    patterns, types = [], []
    for number, line in enumerate(lines, 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        if not (head := _HEAD.match(line)):
            problem = f"expected TYPE = PATTERN or $NAME = PATTERN, found {quote(line)}"
            raise UsageError.at(f"{name}:{number}", problem)
        pattern = PatternParser(line, f"{name}:{number}", parts, head.end()).parse()
        if head[1].startswith("$"):
            parts[head[1][1:]] = pattern
        else:
            patterns.append(pattern)
            types.append(head[1])
    if not patterns:
        raise UsageError.at(name, "it has no rule of the form TYPE = PATTERN")
    return Rules(Matcher(patterns, name), types)
