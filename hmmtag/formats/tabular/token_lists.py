"""Conversion to and from the sentences of the `conllu` package, for the Python interface."""

from __future__ import annotations

from collections.abc import Sequence

from conllu import Token, TokenList, parse
from conllu.parser import parse_dict_value
from conllu.serializer import serialize_field

from hmmtag.core.batch import Batch
from hmmtag.core.columns import CONLLU_FIELDS, Prediction, feature_name
from hmmtag.core.layout import ColumnSource
from hmmtag.core.options import WriteOptions
from hmmtag.core.strings.spans import Spans
from hmmtag.formats.base import WriterState
from hmmtag.formats.tabular.conllu import Conllu, tagged_cells


def token_lists(batch: Batch) -> list[TokenList]:
    return list(parse(Conllu().write(batch, WriteOptions(), WriterState()).tobytes().decode()))


def words_of(sentence: TokenList) -> list[Token]:
    """Leave out the multiword ranges and the empty nodes."""
    return [token for token in sentence if isinstance(token.get("id", 0), int)]


def read_tokens(tokens: list[Token], feature_columns: Sequence[str]) -> Batch:
    columns = {}
    for k, name in enumerate(feature_columns):
        column = ColumnSource.of_conllu(name, "<input>")
        columns[feature_name(k)] = Spans.of(_value(token, column) for token in tokens)
    return Batch.of([[token["form"] for token in tokens]], "<input>", **columns)


def _value(token: Token, column: ColumnSource) -> str:
    values = [token.get(CONLLU_FIELDS[field]) for field in column.fields]
    if column.key:
        return (values[0] or {}).get(column.key) or "_"
    return "|".join(map(serialize_field, values)).removesuffix("|_")


def set_tags(tokens: list[Token], prediction: Prediction) -> None:
    """Give each token what one column's tag would put into a blank row."""
    column = ColumnSource.of_conllu(prediction.tag_set.column, "<input>")
    blank = dict.fromkeys(column.fields, Spans.repeated("_", len(tokens)))
    for field, cells in tagged_cells(blank, [column], [prediction]).items():
        name = CONLLU_FIELDS[field]
        for token, cell in zip(tokens, cells.tolist(), strict=True):
            if column.key:
                token[name] = _merged(token.get(name), column.key, cell)
            else:
                token[name] = parse_dict_value(cell) if name == "feats" else cell


def _merged(misc: dict[str, str] | None, key: str, cell: str) -> dict[str, str] | None:
    merged = dict(misc or {})
    if cell == "_":
        merged.pop(key, None)
    else:
        merged[key] = cell.removeprefix(f"{key}=")
    return merged or None
