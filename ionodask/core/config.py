"""TOML files checked against pydantic models, with messages for people."""

import codecs
import difflib
import tomllib
import typing
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from ionodask.core.errors import IonodaskError


class Config(BaseModel):
    """The base of every settings table: immutable, and an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


C = TypeVar("C", bound=Config)


def decode_text(data: bytes) -> str:
    """Text as editors save it: UTF-8 or UTF-16 with or without a mark, or Latin-1; any line end."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = data.decode("latin-1")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def read_toml(path: str | PathLike[str]) -> dict[str, Any]:
    """The tables of a TOML file."""
    try:
        return tomllib.loads(decode_text(Path(path).read_bytes()))
    except OSError as error:
        raise IonodaskError(f"{path}: {error.strerror}") from error
    except tomllib.TOMLDecodeError as error:
        raise IonodaskError(f"{path}: not valid TOML: {error}") from error


def check(model: type[C], values: Mapping[str, Any], origin: str) -> C:
    """Build `model` from `values`, whose keys may be in any letter case and use - for _."""
    try:
        return model.model_validate(_respell(model, values, origin, ""))
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(str(part) for part in first["loc"])
        message = first["msg"].removeprefix("Value error, ")
        given = "" if isinstance(first["input"], Mapping) else f" (got {first['input']!r})"
        raise IonodaskError(f"{origin}: {key + ': ' if key else ''}{message}{given}") from None


def _respell(model: type[Config], value: Any, origin: str, prefix: str) -> Any:
    if isinstance(value, list):
        return [_respell(model, item, origin, prefix) for item in value]
    if not isinstance(value, Mapping):
        return value
    spelt = {}
    for given, item in value.items():
        key = given.strip().lower().replace("-", "_")
        if key not in model.model_fields:
            nearest = difflib.get_close_matches(key, _keys(model), n=1, cutoff=0)
            hint = f"; did you mean {prefix + nearest[0]!r}?" if nearest else ""
            raise IonodaskError(f"{origin}: unknown key {prefix + given!r}{hint}")
        if key in spelt:
            raise IonodaskError(f"{origin}: the key {prefix + key!r} is given twice")
        table = _table(model.model_fields[key].annotation)
        spelt[key] = _respell(table, item, origin, f"{prefix}{key}.") if table else item
    return spelt


def _keys(model: type[Config]) -> list[str]:
    """A model's keys and those of its tables, so that a key in the wrong table is found too."""
    keys = list(model.model_fields)
    for name, field in model.model_fields.items():
        if table := _table(field.annotation):
            keys += [f"{name}.{key}" for key in table.model_fields]
    return keys


def _table(annotation: Any) -> type[Config] | None:
    """The model in an annotation such as `Model`, `Model | None` or `list[Model]`."""
    if arguments := typing.get_args(annotation):
        return next(filter(None, map(_table, arguments)), None)
    return annotation if isinstance(annotation, type) and issubclass(annotation, Config) else None
