"""Where a database is, and how to reach it: for reading only, with its certificate verified."""

import ipaddress
import logging
import os
import re
import sqlite3
import ssl
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd
from pydantic import Field, ValidationInfo, field_validator, model_validator
from sqlalchemy import URL, Engine, NullPool, create_engine, make_url
from sqlalchemy.exc import ArgumentError, NoSuchModuleError

from softsense.data.pull.source import Duration
from softsense.errors import InputError
from softsense.settings import File, Section, secret

_EXAMPLE = "such as postgresql://reader@db.example/plant or sqlite:///plant.db"
_SECRET = re.compile(r"(?i)(?:pwd|passw(?:or)?d|secret|token)\s*=\s*(\{[^}]*\}|[^;]+)")
_PACKAGES = {"mysqldb": "mysqlclient", "psycopg2": "psycopg2-binary", "psycopg": "psycopg[binary]"}
# Those that bring their own libraries, for an address that names no driver.
_USUAL_DRIVERS = {"postgresql": "pg8000", "mysql": "pymysql", "mariadb": "pymysql", "oracle": "oracledb"}
# After each query that is refused, as some trials are meant to be, the pool would print a traceback.
_POOL = "softsense"
# A disabled logger would be enabled again when Prefect or MLflow configures logging.
logging.getLogger(f"sqlalchemy.pool.impl.NullPool.{_POOL}").addFilter(lambda record: False)


class Address(Section):
    url: str | None = Field(default=None, repr=False)
    url_env: str | None = Field(default=None, repr=False)
    password_env: str | None = Field(default=None, repr=False)
    tls: Literal["verify", "unverified"] | None = None
    ca_file: File | None = None
    timeout: Duration = pd.Timedelta(minutes=10)

    @field_validator("url", "url_env", "password_env", mode="before")
    @classmethod
    def _check_text(cls, given: object) -> object:
        # The usual message would quote the value.
        if not isinstance(given, str | None):
            raise ValueError("write it as one line of text.")
        return given

    @field_validator("url")
    @classmethod
    def _check_url(cls, given: str | None, info: ValidationInfo) -> str | None:
        if given is None:
            return None
        if secrets_in(url := _parsed(given, "it")):
            raise ValueError(
                "a password does not belong in a file. Put the whole address in an environment variable, and "
                "name that with `url_env`; or the password alone, with `password_env`."
            )
        if url.get_backend_name() == "sqlite" and url.database:
            here = _sqlite_file(url)
            beside = Path((info.context or {}).get("folder", ".")) / here
            url = url.set(database=str(here if here.exists() and not beside.exists() else beside))
        return url.render_as_string()

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if (self.url is None) == (self.url_env is None):
            raise ValueError(f"give either `url`, {_EXAMPLE}, or `url_env`, the variable that holds it.")
        return self

    def resolved(self) -> URL:
        url = _parsed(
            self.url or secret(str(self.url_env), "url_env", "the address"), "The address in `url_env`"
        )
        if self.password_env:
            url = url.set(password=secret(self.password_env, "password_env"))
        name = "postgresql" if url.drivername == "postgres" else url.drivername
        return url.set(drivername=f"{name}+{_USUAL_DRIVERS[name]}") if name in _USUAL_DRIVERS else url

    def engine(self, url: URL) -> Engine:
        if url.get_backend_name() == "sqlite":
            return _sqlite_engine(_sqlite_file(url))
        try:
            driver = url.get_driver_name()
            url, arguments = self._secured(url, driver)
            waits = {"pg8000": "timeout", "pymysql": "read_timeout", "mysqldb": "read_timeout"}
            arguments |= {waits[driver]: max(1, int(self.timeout.total_seconds()))} if driver in waits else {}
            return create_engine(
                url, connect_args=arguments, poolclass=NullPool, pool_logging_name=_POOL, hide_parameters=True
            )
        except NoSuchModuleError:
            raise InputError(
                f"SQLAlchemy knows no database or driver called {url.drivername!r}. Check its spelling, or "
                "install the package that adds it."
            ) from None
        except ImportError:
            package = _PACKAGES.get(driver, driver)
            raise InputError(f'The driver {driver} is missing. Install it: pip install "{package}"') from None

    def _secured(self, url: URL, driver: str) -> tuple[URL, dict[str, Any]]:
        """Left to themselves, most drivers encrypt if they can, and trust whoever answers."""
        said = {key.lower(): str(value).lower() for key, value in url.query.items()}
        if driver in ("pg8000", "pymysql"):
            url = url.difference_update_query(["sslmode"])
        asked = self.tls == "verify" or self.ca_file or said.get("sslmode", "").startswith("verify")
        if self.tls == "unverified" or (not asked and _is_local(url)):
            return url, {}
        if self.ca_file and not self.ca_file.is_file():
            raise InputError(f"There is no file {self.ca_file}. Check `ca_file`.")
        if driver in ("pg8000", "pymysql"):
            try:
                context = ssl.create_default_context(cafile=self.ca_file)
            except ssl.SSLError:
                raise InputError(f"{self.ca_file} holds no certificate. Give one in PEM form.") from None
            return url, {"ssl_context" if driver == "pg8000" else "ssl": context}
        if driver in ("psycopg", "psycopg2"):
            roots = self.ca_file or url.query.get("sslrootcert", "system")
            return url, {"sslmode": "verify-full", "sslrootcert": str(roots)}
        if url.drivername in ("mssql", "mssql+pyodbc") and "odbc_connect" not in said and not self.ca_file:
            others = [key for key in url.query if key.lower() in ("encrypt", "trustservercertificate")]
            strict = {"Encrypt": "yes", "TrustServerCertificate": "no"}
            return url.difference_update_query(others).update_query_dict(strict), {}
        raise InputError(
            f"softsense cannot make this connection through {driver} verify the server's certificate. Secure "
            "it in the driver's own settings, and accept that with `tls: unverified`."
        )


def secrets_in(url: URL) -> list[str]:
    """ODBC strings and some drivers take the password among the address's options."""
    options = ";".join(f"{key}={value}" for key, value in url.query.items())
    return [*filter(None, [url.password]), *(found.strip("{}") for found in _SECRET.findall(options))]


def _parsed(given: str, what: str) -> URL:
    try:
        url = make_url(given.strip())
    except (ArgumentError, ValueError):
        url = None
    # The rest of a password with a bare @ in it would pass for the host, and so be shown.
    if url is None or "@" in f"{url.host}{'' if url.drivername.startswith('sqlite') else url.database}":
        raise InputError(f"{what} is not a database's address, {_EXAMPLE}. In a password, write @ as %40.")
    return url


def _is_local(url: URL) -> bool:
    hosts = [*url.normalized_query.get("host", ()), *url.normalized_query.get("hostaddr", ())]
    usual = os.environ.get("PGHOST", "localhost") if url.get_backend_name() == "postgresql" else "localhost"
    for host in [*hosts, url.host or usual]:
        try:
            if host != "localhost" and host[:1] != "/" and not ipaddress.ip_address(host).is_loopback:
                return False
        except ValueError:
            return False
    return "odbc_connect" not in url.query and "dsn" not in url.query


def _sqlite_file(url: URL) -> Path:
    return Path((url.database or "").removeprefix("file:"))


def _sqlite_engine(file: Path) -> Engine:
    if not file.is_file():
        raise InputError(f"There is no database file {file}. Check the address: it is sqlite:///PATH.")
    address = f"{file.absolute().as_uri()}?mode=ro"
    return create_engine("sqlite://", creator=lambda: sqlite3.connect(address, uri=True), poolclass=NullPool)
