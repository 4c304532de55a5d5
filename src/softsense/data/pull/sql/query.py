"""The user's SELECT. Its text stays as it is, and times reach it only as bound values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, CursorResult, text

PARTITIONS = "{partitions}"
_COMMENT = r"--[^\n]*|/\*.*?\*/"
_QUOTED = r"""'(?:[^']|'')*'|"[^"]*"|`[^`]*`|\[[^\]:]*\]"""
_PIECES = re.compile(rf"(?P<comment>{_COMMENT})|(?P<quoted>{_QUOTED})|(?P<space>\s+)", re.DOTALL)
_BOUND = re.compile(r"(?<![:\w]):(\w+)")
# For the databases that cannot be told to refuse a write.
_WRITES = re.compile(
    r"(?i)(?<![\w.])(insert|update|delete|into|drop|alter|create|grant|exec|execute|commit)\b|;"
)
_LIMITS = re.compile(r"(?i)\b(limit +\d|top *[\d#]|fetch +(first|next)\b|rownum *<)")


def bare(query: str) -> str:
    """Without comments, layout and a last semicolon, none of which changes what it asks."""
    plain = _PIECES.sub(lambda piece: piece["quoted"] or " ", query)
    return _PIECES.sub(lambda piece: piece["quoted"] or " ", plain).strip("; ")


def check_query(query: str, bounded: bool) -> None:
    code = _PIECES.sub(lambda piece: "''" if piece["quoted"] else " ", bare(query))
    if (writes := _WRITES.search(code)) or not re.match(r"(?i)[( ]*(select|with)\b", code):
        found = f", and this has {writes[0]!r}" if writes else ""
        raise ValueError(f"a source is only ever read, so the query must be one SELECT{found}.")
    if bounded and _LIMITS.search(_outermost(code)):
        raise ValueError(
            "a limit on the number of rows would cut each window short. Remove it; to try the query, ask for "
            "a short period."
        )
    names = set(_BOUND.findall(code))
    if names - {"start", "end"} or (bounded and len(names) < 2):
        raise ValueError(
            "the query must have both :start and :end, and no other parameter, as in "
            "`WHERE time >= :start AND time < :end`."
        )


def _outermost(code: str) -> str:
    """With # for each bracket. A subquery may well ask for one row, such as the last before the start."""
    while (shorter := re.sub(r"\([^()]*\)", "#", code)) != code:
        code = shorter
    return code


@dataclass(frozen=True, repr=False)
class Query:
    """`partitions` selects the names of the tables that hold a period."""

    select: str
    partitions: str | None

    def run(self, connection: Connection, bounds: Mapping[str, object]) -> CursorResult[Any] | None:
        """None if no table holds the period."""
        select = _for_sqlalchemy(self.select, connection)
        if self.partitions:
            names = connection.execute(text(_for_sqlalchemy(self.partitions, connection)), bounds).scalars()
            quoted = map(connection.dialect.identifier_preparer.quote, dict.fromkeys(map(str, names)))
            if not (tables := " UNION ALL ".join(f"SELECT * FROM {name}" for name in quoted)):
                return None
            select = select.replace(PARTITIONS, f"({tables})".replace(":", r"\:"))
        return connection.execute(text(select), bounds, execution_options={"stream_results": True})


def _for_sqlalchemy(query: str, connection: Connection) -> str:
    """It would take ' :00' in a string for a parameter, and :start::date for none."""

    def guarded(piece: re.Match[str]) -> str:
        if piece["bound"]:
            return f"({piece['bound']})"
        return re.sub(r"(?<![:\w\\]):(?=\w+(?![:\w]))", r"\\:", piece[0])

    if connection.dialect.driver == "pg8000":
        # It takes the operator % for a parameter, and a quote in a comment for the start of a string.
        query = re.sub(rf"({_QUOTED})|%", lambda piece: piece[1] or "%%", bare(query))
    pieces = rf"{_COMMENT}|{_QUOTED}|(?P<bound>:(?:start|end))(?=::)"
    return re.sub(pieces, guarded, query, flags=re.DOTALL).strip().removesuffix(";")
