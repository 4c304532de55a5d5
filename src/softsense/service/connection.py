"""Opening an OPC UA session, and telling a refusal, which needs the user, from an outage, which passes."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import security_policies
from asyncua.ua.uaerrors import UaError, UaStatusCodeError
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from softsense.errors import InputError
from softsense.service.config import Config, Security, secret

OUTAGES = (OSError, UaError)
TIMEOUT_S = 10
SESSION_TIMEOUT_MS = 60_000  # servers allow few sessions, and a killed client's lasts this long

_LOGIN_REFUSALS = ("BadUserAccessDenied", "BadIdentityToken", "BadUserSignature")
_CERTIFICATE_REFUSALS = ("BadCertificate", "BadSecurity", "BadApplicationSignature")


class Credentials:
    """This client's certificate and key, and the one server certificate that it trusts, all as DER."""

    def __init__(self, security: Security) -> None:
        self.security = security
        self.policy = getattr(security_policies, f"SecurityPolicy{security.policy}")
        own = _certificate(security.certificate)
        self.certificate = own.public_bytes(Encoding.DER)
        self.pinned = _certificate(security.server_certificate).public_bytes(Encoding.DER)
        self.key = _key(security, own)
        self.application_uri = _application_uri(own, security.certificate)


class Connector:
    """Reads secrets and certificates at once, so that a mistake shows even while the server is down."""

    def __init__(self, config: Config) -> None:
        self._server, self._login = config.server, config.login
        self._password = secret(config.login.password_env, "login.password_env") if config.login else ""
        self._credentials = Credentials(config.security) if config.security else None

    @asynccontextmanager
    async def session(self) -> AsyncIterator[Client]:
        await self._check_endpoints()
        client = await self._client()
        try:
            await client.connect()
        except UaStatusCodeError as error:
            name = ua.StatusCode(ua.UInt32(error.code)).name
            if name.startswith(_LOGIN_REFUSALS):
                raise InputError(
                    f"The server refused the login ({name}). Check `login` and its password."
                ) from error
            if name.startswith(_CERTIFICATE_REFUSALS):
                raise InputError(
                    f"The server refused this client's certificate ({name}). Have it trusted on the server."
                ) from error
            raise
        try:
            yield client
        finally:
            with suppress(*OUTAGES):
                await asyncio.wait_for(client.disconnect(), TIMEOUT_S)
            client.disconnect_socket()

    async def _client(self) -> Client:
        client = Client(self._server, timeout=TIMEOUT_S, watchdog_intervall=TIMEOUT_S)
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
                raise InputError("The server takes only secured connections. Add `security`.")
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


def _certificate(path: Path) -> x509.Certificate:
    content = path.read_bytes()
    load = x509.load_pem_x509_certificate if b"-----BEGIN" in content else x509.load_der_x509_certificate
    try:
        return load(content)
    except ValueError as error:
        raise InputError(f"{path} is not a certificate. Give an X.509 file, in PEM or DER form.") from error


def _key(security: Security, certificate: x509.Certificate) -> bytes:
    path, variable = security.private_key, security.key_password_env
    password = secret(variable, "security.key_password_env").encode() if variable else None
    content = path.read_bytes()
    load = (
        serialization.load_pem_private_key if b"-----BEGIN" in content else serialization.load_der_private_key
    )
    try:
        key = load(content, password)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Cannot open {path} as a private key. Check the file, and `security.key_password_env`."
        ) from error
    if key.public_key() != certificate.public_key():
        raise InputError(f"{path} is not the key of {security.certificate}. Name a matching pair.")
    return key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())


def _application_uri(certificate: x509.Certificate, path: Path) -> str:
    """Servers insist that a client goes by the URI in its certificate."""
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        return names.get_values_for_type(x509.UniformResourceIdentifier)[0]
    except (x509.ExtensionNotFound, IndexError) as error:
        raise InputError(
            f"{path} has no application URI. Make a certificate with subjectAltName=URI:urn:HOST:softsense."
        ) from error
