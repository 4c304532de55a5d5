"""Opening an OPC UA session, and telling a refusal, which needs the user, from an outage, which passes."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from softsense.data.opcua.credentials import Credentials
from softsense.data.opcua.limits import status_of
from softsense.data.opcua.namespaces import Namespaces
from softsense.data.opcua.session import Session
from softsense.data.opcua.settings import Server
from softsense.errors import InputError
from softsense.settings import secret

OUTAGES = (OSError, UaError)
TIMEOUT_S = 10
SESSION_TIMEOUT_MS = 60_000  # servers allow few sessions, and a killed client's lasts this long

_LOGIN_REFUSALS = ("BadUserAccessDenied", "BadIdentityToken", "BadUserSignature")
_CERTIFICATE_REFUSALS = ("BadCertificate", "BadSecurity", "BadApplicationSignature")
_NEEDS_SECURITY = (
    "The server takes only secured connections. Add `security`; `softsense certificate` makes its files."
)

# asyncua logs each fault, with a traceback. Its callers here report those that matter, in one line.
logging.getLogger("asyncua").setLevel(logging.CRITICAL)
logging.getLogger("asyncua").addHandler(logging.NullHandler())


class Connector:
    """Reads secrets and certificates at once, so that a mistake shows even while the server is down."""

    def __init__(self, config: Server) -> None:
        self._server, self._login = config.server, config.login
        self._password = secret(config.login.password_env, "login.password_env") if config.login else ""
        self._credentials = Credentials(config.security) if config.security else None
        self._accepted = False

    @asynccontextmanager
    async def session(self, memory: Path | None = None) -> AsyncIterator[Session]:
        """`memory` is the file that remembers which namespace each `ns=N` stood for."""
        namespaces = Namespaces(memory)
        await self._check_endpoints()
        client = await self._client()
        try:
            await self._connect(client)
            self._accepted = True
            yield await Session.begin(client, namespaces)
        finally:
            with suppress(*OUTAGES):
                await asyncio.wait_for(client.disconnect(), TIMEOUT_S)
            client.disconnect_socket()

    async def _connect(self, client: Client) -> None:
        own = self._credentials
        try:
            await client.connect()
        except UaStatusCodeError as error:
            name = status_of(error).name
            if name.startswith(_LOGIN_REFUSALS):
                raise InputError(
                    f"The server refused the login ({name}). Check `login` and its password."
                ) from error
            if name.startswith(_CERTIFICATE_REFUSALS):
                raise InputError(own.refusal(name) if own else _NEEDS_SECURITY) from error
            raise
        # Some servers hang up on a stranger, and asyncua takes the refusal of others for a bug of its own.
        except (ConnectionError, AssertionError) as error:
            if own is None:
                raise ConnectionError("the server hung up") from error
            await self._check_endpoints()  # raises if the server has gone
            # A server that took this certificate before may only be starting up.
            kind = ConnectionError if self._accepted else InputError
            raise kind(own.refusal("it hung up")) from error

    async def _client(self) -> Client:
        # A session must end with its server, since the next one may number its namespaces otherwise.
        client = Client(self._server, timeout=TIMEOUT_S, watchdog_intervall=TIMEOUT_S, auto_reconnect=False)
        client.name = client.description = "softsense"
        client.session_timeout = SESSION_TIMEOUT_MS
        if self._login:
            client.set_user(self._login.user)
            client.set_password(self._password)
        if own := self._credentials:
            client.application_uri = own.application_uri
            await client.set_security(own.policy, own.certificate, own.key, server_certificate=own.pinned)
        return client

    async def _check_endpoints(self) -> None:
        """For a clear message: a server with another key just hangs up. The handshake enforces the pin."""
        endpoints = await Client(self._server, timeout=TIMEOUT_S).connect_and_get_server_endpoints()
        own = self._credentials
        if own is None:
            if endpoints and all(end.SecurityMode != ua.MessageSecurityMode.None_ for end in endpoints):
                raise InputError(_NEEDS_SECURITY)
            return
        offered = [
            end.ServerCertificate or b""
            for end in endpoints
            if (end.SecurityMode, end.SecurityPolicyUri)
            == (ua.MessageSecurityMode.SignAndEncrypt, own.policy.URI)
        ]
        if endpoints and not offered:
            raise InputError(
                f"The server does not encrypt with {own.security.policy}. Change `security.policy`."
            )
        # A server may send its issuers' certificates after its own.
        if offered and not any(chain.startswith(own.pinned) for chain in offered):
            raise InputError(
                f"The server's certificate is not {own.security.server_certificate}. "
                "Check the address, or get the current certificate from the server's administrator."
            )
