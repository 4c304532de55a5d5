"""Running the query for a window, in a transaction that can only read and is always rolled back."""

from collections.abc import Generator, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, timezone, tzinfo

import pandas as pd
import pyarrow as pa
import sqlalchemy

from softsense.data.pull.cells import as_table
from softsense.data.pull.sql.address import Address
from softsense.data.pull.sql.bounds import BoundsName
from softsense.data.pull.sql.failures import explained
from softsense.data.pull.sql.probing import Prober
from softsense.data.pull.sql.query import Query
from softsense.data.reading import ReadOptions
from softsense.data.stamps.zones import find_zone
from softsense.errors import InputError, some

BATCH_CELLS = 100_000
_READ_ONLY = {
    "postgresql": "SET TRANSACTION READ ONLY",
    "oracle": "SET TRANSACTION READ ONLY",
    "mysql": "START TRANSACTION READ ONLY",
    "mariadb": "START TRANSACTION READ ONLY",
}


@contextmanager
def connected(
    address: Address, query: Query, bounds: BoundsName | None, options: ReadOptions
) -> Iterator[Prober]:
    url, zone = address.resolved(), find_zone(options.timezone) if options.timezone else UTC
    with explained(url, "refused the connection", "Check the address, the user and the password."):
        connection = address.engine(url).connect()
    try:
        yield Prober(
            _Reader(connection, url, query, zone).batches, connection.dialect.name, zone, options, bounds
        )
    finally:
        # A connection that the server has dropped cannot be closed in good order.
        with suppress(sqlalchemy.exc.SQLAlchemyError, OSError):
            connection.close()


@dataclass(frozen=True, repr=False)
class _Reader:
    connection: sqlalchemy.Connection
    url: sqlalchemy.URL
    query: Query
    zone: tzinfo

    def batches(self, bounds: Mapping[str, object]) -> Generator[pa.Table]:
        with explained(self.url, "refused the query", "Correct `query`."), self._transaction():
            if (result := self.query.run(self.connection, bounds)) is None:
                return
            with closing(result):
                names = list(result.keys())
                if twice := {name for name in names if names.count(name) > 1}:
                    raise InputError(
                        f"The query gives two columns the name {some(twice)}. Name them with AS."
                    )
                while rows := result.fetchmany(max(1, BATCH_CELLS // len(names))):
                    yield as_table(dict(zip(names, zip(*rows, strict=True), strict=True)))

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            if statement := _READ_ONLY.get(self.connection.dialect.name):
                self.connection.exec_driver_sql(statement)
            if self.connection.dialect.name == "postgresql":
                # Bounds without a zone then mean the same to columns with and without one.
                zone = sqlalchemy.func.set_config("TimeZone", _for_postgresql(self.zone), True)
                self.connection.execute(sqlalchemy.select(zone))
            yield
        finally:
            with suppress(sqlalchemy.exc.SQLAlchemyError, OSError):
                self.connection.rollback()


def _for_postgresql(zone: tzinfo) -> str:
    """It takes a number for hours east of Greenwich, but UTC+1 for an hour west."""
    return f"{zone.utcoffset(None) / pd.Timedelta(hours=1):g}" if isinstance(zone, timezone) else str(zone)
