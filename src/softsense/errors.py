"""The one error policy: a user's mistake is an `InputError` that names the cause and the remedy."""

import errno
import re
from collections.abc import Iterable
from difflib import get_close_matches

# A full disk, a full quota, and a limit on a file's size.
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class InputError(ValueError):
    """Something that the user can put right. The command line prints it and exits with code 2.

    It is a `ValueError`, whose message names the cause and the remedy.

    Example:
        >>> from softsense import InputError
        >>> from softsense.sim import StirredTank
        >>> try:
        ...     StirredTank(volume_m3=-1)
        ... except InputError as error:
        ...     print(error)
        The tank's volume is -1 m3. Give a positive one.
    """


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known names nearest to a misspelt one."""
    by_folded = {option.casefold(): option for option in known}
    nearest = get_close_matches(name.strip().casefold(), by_folded, n=3, cutoff=0.6)
    if nearest:
        return f"Did you mean {' or '.join(repr(by_folded[match]) for match in nearest)}?"
    return f"Choose from {some(by_folded.values(), 12)}."


def printable(text: str, encoding: str) -> str:
    """A tag's name is no terminal command, and a letter that the encoding lacks is shown by its number."""
    text = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def some(names: Iterable[object], most: int = 5) -> str:
    """A list short enough for a message."""
    quoted = [repr(str(name)) for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


class Unreachable(InputError):
    """A server does not answer. Unlike a mistake, that may pass by itself."""
