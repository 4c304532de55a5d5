"""A driver's errors in a user's terms, without secrets: outages, which pass, and mistakes, which do not."""

import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import quote, quote_plus

from sqlalchemy import URL
from sqlalchemy.exc import SQLAlchemyError

from softsense.data.pull.sql.address import secrets_in
from softsense.errors import InputError, Unreachable

# SQLSTATE: a lost connection, a shutdown or start, too many clients, a deadlock or a standby's conflict, and
# ODBC's time-outs. Then the same in MySQL's numbers.
_PASSING = re.compile(r"08(?!P01|004)...|57P0[123]|53300|40001|40P01|HYT0[01]|1040|1053|1213|200[2369]|2013")
_PASSING_WORDS = re.compile(
    r"(?i)database is locked|network error|connection (refused|reset|is closed|timed out)|can't create a "
    r"connection|server closed the connection|starting up|shutting down|terminating connection|communication"
)
_TLS_WORDS = re.compile(r"(?i)certificate|refuses SSL|not support SSL")


@contextmanager
def explained(url: URL, mistake: str, remedy: str) -> Iterator[None]:
    """The error is not chained, since a driver's own may hold the address."""
    try:
        yield
    except InputError:
        raise
    except (SQLAlchemyError, OSError, TypeError, UnicodeError) as error:
        raise _explained(error, url, mistake, remedy) from None


def _explained(error: Exception, url: URL, mistake: str, remedy: str) -> InputError:
    cause = getattr(error, "orig", None) or error
    first = cause.args[0] if cause.args else ""
    if isinstance(first, dict):  # pg8000 gives the server's fields.
        code, said = first.get("C", ""), first.get("M", "")
    else:
        code, said = getattr(cause, "sqlstate", None) or getattr(cause, "pgcode", None) or first, str(cause)
    if isinstance(cause.__cause__, OSError):
        said = cause.__cause__.strerror or str(cause.__cause__)
    for secret in secrets_in(url):
        for spelling in (secret, quote(secret, safe=""), quote_plus(secret)):
            said = said.replace(spelling, "***")
    said = said.strip().partition("\n")[0].rstrip(".")
    where = f"The database at {url.host}{f':{url.port}' if url.port else ''}" if url.host else "The database"
    if isinstance(cause, ssl.SSLCertVerificationError) or (
        not isinstance(first, dict) and _TLS_WORDS.search(said)
    ):
        return InputError(
            f"{where} cannot be verified ({said}). Name the certificate of its authority with `ca_file`, or "
            "accept a connection that others could read with `tls: unverified`."
        )
    lost = getattr(error, "connection_invalidated", False) or isinstance(cause.__cause__ or cause, OSError)
    if lost or _PASSING.fullmatch(str(code)) or (not isinstance(first, dict) and _PASSING_WORDS.search(said)):
        return Unreachable(f"{where} does not answer ({said}). Check its address, and that it is running.")
    return InputError(f"{where} {mistake}: {said}. {remedy}")
