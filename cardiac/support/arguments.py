"""How an option appears on the command line, and checks of the values that users give."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from cardiac.core.errors import InputError


@dataclass(frozen=True)
class Flag:
    """Annotates an entry of a TypedDict of options. One of type ``bool`` takes no value."""

    help: str
    metavar: str | None = None
    choices: Sequence[str] | None = None


def as_list(words: str | Sequence[Any]) -> list[str]:
    """Accept ``"a,b"`` as well as ``["a", "b"]``."""
    parts = words.split(",") if isinstance(words, str) else np.array(words, object, ndmin=1)
    return [str(part).strip() for part in parts]


def choice(option: str, value: object, allowed: Sequence[str]) -> None:
    if value not in allowed:
        raise InputError(f"The {option} is {' or '.join(allowed)}, not {value!r}.")


def whole_number(option: str, value: Any, least: int = 1, word: str | None = None) -> Any:
    """Return ``value`` as an integer, or as it is if it is the one ``word`` that is allowed."""
    if word is not None and value == word:
        return value
    if isinstance(value, str) and value.isdecimal():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        other = f" or {word}" if word else ""
        raise InputError(f"{option} is a whole number from {least}{other}, not {value!r}.")
    return int(value)


def positive_number(option: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{option} is a positive number, not {value!r}.")
    return float(value)


def yes_or_no(option: str, value: object) -> bool:
    """Any text would count as true, "no" among it."""
    if isinstance(value, str) or not (value is None or value in (True, False)):
        raise InputError(f"`{option}=` is True or False, not {value!r}.")
    return bool(value)


def as_path(value: object) -> Path:
    """A file's or a folder's path, with ``~`` for the user's home."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"A path is text or a Path, not {type(value).__name__}.")
    if "\0" in str(value):
        raise InputError(f"{value!r} is no path: it holds a NUL character.")
    first, *rest = Path(value).parts or ["."]
    home = os.path.expanduser(first)  # noqa: PTH111, as Path's own raises for an unknown user
    # Windows takes any ~name for a user's.
    if first == "~" or os.path.isdir(home):  # noqa: PTH112, never raises
        return Path(home, *rest)
    return Path(value)


def check_keywords(function: str, given: Iterable[str], options: type) -> None:
    """Refuse a keyword that the TypedDict ``options`` lacks, as Python itself would."""
    if unknown := set(given) - options.__annotations__.keys():
        raise TypeError(f"{function}() got an unexpected keyword argument {min(unknown)!r}")
