"""Messages that name options, which Python and the command line each spell their own way.

A message is plain text, with options between backquotes as Python takes them::

    "Give `output=` a new folder."
    "The load has an offset. `offset='remove'` removes it."

Options with their values are a remedy: added to the call, they mend what the message reports.
"""

import ast
import logging
import re
import shlex
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cardiac.core.errors import CardiacError

log = logging.getLogger(__name__)

_QUOTED = re.compile(r"(`[a-z_]+=[^`]*`)")

# Text, {"option": name}, or {"cure": options with their values}, as a fit's JSON holds them.
Part = str | dict[str, Any]


def remedy(**options: object) -> str:
    return "`" + ", ".join(f"{name}={value!r}" for name, value in options.items()) + "`"


def no_effect(option: str, why: str) -> str:
    return f"`{option}=` has no effect: {why}."


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def as_argument(value: object) -> str:
    """An option's value as the command line takes it."""
    if isinstance(value, Mapping):
        return ",".join(f"{name}={as_argument(each)}" for name, each in value.items())
    if isinstance(value, tuple | list):  # None leaves an end of a range unbounded
        return ",".join("" if each is None else str(each) for each in value)
    return str(value)


def as_arguments(options: Mapping[str, object]) -> list[str]:
    """The words that give these options on the command line."""
    words = []
    for name, value in options.items():
        text = as_argument(value)
        if value is True:
            words.append(flag(name))
        elif text.startswith("-"):  # it would be taken for another flag
            words.append(f"{flag(name)}={text}")
        else:
            words += [flag(name), text]
    return words


def shell_line(words: Sequence[str]) -> str:
    """The words, quoted for this system's shell."""
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(map(_quoted_for_windows, words))


def _quoted_for_windows(word: str) -> str:
    """Both cmd and PowerShell take double quotes, and a doubled one within them."""
    if re.fullmatch(r"[\w%+=:,./\\-]+", word):
        return word
    return '"' + word.replace('"', '""') + '"'


def to_parts(text: str) -> list[Part]:
    """A message split into its text and the options that it names."""
    return [_part(piece) for piece in _QUOTED.split(text) if piece]


def _part(piece: str) -> Part:
    if not _QUOTED.fullmatch(piece):
        return piece
    name, _, value = piece.strip("`").partition("=")
    if not value:
        return {"option": name}
    try:
        call: Any = ast.parse(f"options({piece.strip('`')})", mode="eval").body
        return {"cure": {each.arg: ast.literal_eval(each.value) for each in call.keywords}}
    except (AttributeError, SyntaxError, TypeError, ValueError):  # a user's text, that is quoted
        return piece


def from_parts(parts: Sequence[Part]) -> str:
    text = ""
    for part in parts:
        if isinstance(part, str):
            text += part
        elif "option" in part:
            text += f"`{part['option']}=`"
        else:
            [options] = part.values()
            text += remedy(**options)
    return text


def for_shell(text: str) -> str:
    """The text with its options as flags."""
    spelled = ""
    for part in to_parts(text):
        if isinstance(part, str):
            spelled += part
        elif "option" in part:
            spelled += flag(part["option"])
        else:
            spelled += shell_line(as_arguments(part["cure"]))
    return spelled


def as_error(error: Exception) -> CardiacError:
    """Any failure as one message, so that the remaining specimens, laws or files get their turn."""
    if isinstance(error, CardiacError):
        return error
    log.debug("The unexpected error came from here:", exc_info=error)
    return CardiacError(f"unexpected {type(error).__name__}: {error} (--verbose shows where)")


def listed(items: Iterable[object], most: int = 10) -> str:
    texts = [str(item) for item in items]
    shown = ", ".join(texts[:most])
    if len(texts) > most:
        return f"{shown} and {len(texts) - most} more"
    return shown
