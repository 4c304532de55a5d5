"""The certificates and the key of a secured connection."""

from datetime import UTC, datetime
from pathlib import Path

from asyncua.crypto import security_policies
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from softsense.data.opcua.certificate import thumbprint
from softsense.data.opcua.settings import Security
from softsense.errors import InputError
from softsense.settings import secret


class Credentials:
    """This client's certificate and key, and the one server certificate that it trusts, all as DER."""

    def __init__(self, security: Security) -> None:
        self.security = security
        self.policy = getattr(security_policies, f"SecurityPolicy{security.policy}")
        own = self._own = _certificate(security.certificate)
        self.certificate = own.public_bytes(Encoding.DER)
        self.pinned = _certificate(security.server_certificate).public_bytes(Encoding.DER)
        self.key = _key(security, own)
        self.application_uri = _application_uri(own, security.certificate)

    def refusal(self, sign: str) -> str:
        """What to tell the user when a server turns the certificate down. Few servers say why."""
        own, path = self._own, self.security.certificate
        uses = {x509.KeyUsage.oid, x509.ExtendedKeyUsage.oid}
        renew = "Make a new one with `softsense certificate`, and have that trusted on the server."
        if own.not_valid_after_utc < datetime.now(UTC):
            remedy = f"{path} expired on {own.not_valid_after_utc:%Y-%m-%d}. {renew}"
        elif not uses <= {extension.oid for extension in own.extensions}:
            remedy = f"{path} lacks keyUsage or extendedKeyUsage, which many servers require. {renew}"
        else:
            remedy = (
                f"Have the server's administrator trust {path}, with thumbprint {thumbprint(own)}, and try "
                "again. Most servers now list it among their rejected certificates."
            )
        return f"The server refused this client's certificate ({sign}). {remedy}"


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
            f"{path} has no application URI. Make a proper one with `softsense certificate`."
        ) from error
