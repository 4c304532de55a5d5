"""The keys that say which OPC UA server to use, how to log in, and where its tags are."""

from contextlib import suppress
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from softsense.data.tags import fold
from softsense.errors import InputError, some
from softsense.settings import File, NeverQuoted, Section


class Security(Section):
    certificate: File
    private_key: File
    server_certificate: File
    policy: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] = "Basic256Sha256"
    key_password_env: str | None = None


class Login(Section):
    user: str = Field(min_length=1)
    password_env: str
    allow_unencrypted: bool = False


class Addresses(Section):
    template: str | None = None
    tags: dict[str, str] = Field(default_factory=dict)
    rename: dict[str, str] = Field(default_factory=dict)

    @field_validator("rename", mode="before")
    @classmethod
    def _pairs(cls, given: object) -> object:
        """As a mapping, or as the flag is written."""
        if not isinstance(given, str | list):
            return given
        cuts = [str(rule).partition("=") for rule in ([given] if isinstance(given, str) else given)]
        if not all(part.strip() for cut in cuts for part in cut):
            raise ValueError("write OLD=NEW, where OLD is the server's name and NEW the sensor's.")
        return {old.strip(): new.strip() for old, _, new in cuts}

    @field_validator("template")
    @classmethod
    def _check_template(cls, template: str | None) -> str | None:
        if template is not None and "{tag}" not in template:
            raise ValueError("put {tag} where the tag's name goes, as in 'ns=2;s=Unit.{tag}'.")
        return template

    def tag_nodes(self, needed: list[str]) -> dict[str, str]:
        """The node of each needed tag, and of any other that the file lists for the journal."""
        spelling = {fold(tag): tag for tag in needed}
        new = {fold(old): name for old, name in self.rename.items()}
        old = {fold(name): old for old, name in self.rename.items()}
        named = {new.get(fold(tag), tag): node for tag, node in self.tags.items()}
        listed = {tag if tag in needed else spelling.get(fold(tag), tag): n for tag, n in named.items()}
        unlisted = [tag for tag in needed if tag not in listed]
        if unlisted and self.template is None:
            raise InputError(
                f"The sensor needs {some(unlisted)}. Add them under `tags`, or give a `template`."
            )
        return {
            tag: str(self.template).replace("{tag}", old.get(fold(tag), tag)) for tag in unlisted
        } | listed


class Server(Addresses):
    server: str
    uncertain: Literal["keep", "drop"] = "drop"
    security: Annotated[Security | None, NeverQuoted] = None
    login: Annotated[Login | None, NeverQuoted] = None

    @field_validator("server")
    @classmethod
    def _check_server(cls, server: str) -> str:
        if "@" in server:
            raise ValueError("an address must not hold a user or password. Give them under `login`.")
        with suppress(ValueError):  # of a port that is no number
            parts = urlsplit(server)
            if parts.scheme == "opc.tcp" and parts.hostname and parts.port:
                return server
        raise ValueError("write the address as opc.tcp://HOST:PORT.")

    @model_validator(mode="after")
    def _check_login(self) -> Self:
        if self.login and not (self.security or self.login.allow_unencrypted):
            raise ValueError(
                "the password would cross an unencrypted channel. "
                "Add `security`, or accept that with `allow_unencrypted: true` under `login`."
            )
        return self
