"""Arguments to the text that the library reads."""

import json
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any, TypeAlias

import numpy as np

from ._native import Document, InputError

Path: TypeAlias = str | PathLike[str]
Keys: TypeAlias = Mapping[str, Any]


def document(name: str, given: Keys | Path) -> Document:
    """A file or a built-in name, or else keys, which messages call `name`."""
    if isinstance(given, str | PathLike):
        return Document.at(given)
    return Document.of(name, _to_json(name, given))


def lines(name: str, given: Iterable[Keys] | Path) -> Document:
    """A file of JSON Lines, or else the keys of each line."""
    if isinstance(given, str | PathLike):
        return Document.at(given)
    if isinstance(given, Mapping):
        raise TypeError(f"{name} is one dict: give a list of them")
    return Document.of(name, "\n".join(_to_json(name, line) for line in given))


def _to_json(name: str, keys: Keys) -> str:
    if not isinstance(keys, Mapping):
        raise TypeError(f"{name}: {type(keys).__name__} is not a dict")
    try:
        return json.dumps(keys, default=_plain, allow_nan=False)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, bytes | bytearray):
        return value.hex()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range):
        return list(value)
    raise TypeError(f"nrul has no key that takes {type(value).__name__}")
