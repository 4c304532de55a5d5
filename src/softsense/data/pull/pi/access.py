"""Where PI Web API is, and an HTTP client that keeps the login from everybody else."""

import ssl
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Self
from urllib.parse import urlsplit

import httpx
from pydantic import Field, field_validator, model_validator

from softsense.errors import InputError
from softsense.settings import File, NeverQuoted, Section, secret

TIMEOUT = httpx.Timeout(120, connect=10)


class Login(Section):
    user: str = Field(min_length=1)
    password_env: str


class Access(Section):
    url: str
    login: Annotated[Login | None, NeverQuoted] = None
    token_env: str | None = None
    ca_file: File | None = None

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        if "@" in url or "?" in url:
            raise ValueError(
                "an address must not hold a user, password or query. Use `login` or `token_env`."
            )
        with suppress(ValueError):  # of a port that is no number
            parts = urlsplit(url)
            if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
                return f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/') or '/piwebapi'}"
        raise ValueError("write the address as https://HOST/piwebapi.")

    @model_validator(mode="after")
    def _check_login(self) -> Self:
        if self.login and self.token_env:
            raise ValueError("`login` and `token_env` are two ways to log in. Keep one.")
        if (self.login or self.token_env) and not (self.url.startswith("https:") or _is_local(self.url)):
            raise ValueError("the login would cross the network unencrypted. Use an https:// address.")
        return self

    def client(self) -> httpx.Client:
        headers = {"Accept": "application/json"}
        if self.token_env:
            headers["Authorization"] = f"Bearer {_token(self.token_env)}"
        login = self.login
        return httpx.Client(
            base_url=self.url,
            headers=headers,
            auth=(login.user, secret(login.password_env, "login.password_env")) if login else None,
            verify=_trusting(self.ca_file),
            follow_redirects=False,
            # A proxy from the environment would carry a loopback request, and its login, off this machine.
            trust_env=not _is_local(self.url),
            timeout=TIMEOUT,
        )


def _is_local(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def _token(variable: str) -> str:
    token = secret(variable, "token_env", "the token").strip()
    # httpx would quote it in its own complaint.
    if not (token and token.isascii() and token.isprintable()):
        raise InputError("The variable that `token_env` names holds no token. Set it to one line of ASCII.")
    return token


def _trusting(ca_file: Path | None) -> ssl.SSLContext:
    """By default the system's authorities, among which a company puts its own."""
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(
            f"Cannot read `ca_file` {ca_file}. Name a file of certificates in PEM form."
        ) from error
