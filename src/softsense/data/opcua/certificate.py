"""Making a client's self-signed certificate, with the fields that OPC 10000-6, 6.2.2 requires."""

import os
import socket
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from softsense.atomic import replacing
from softsense.errors import InputError

CLOCK_SLACK = timedelta(days=1)
"""A server whose clock is behind would take a certificate of this moment for one of the future."""


class Made(NamedTuple):
    certificate: Path
    private_key: Path
    thumbprint: str
    expires: datetime


def make_certificate(folder: Path, days: int) -> Made:
    public, private = folder / "client.der", folder / "client.pem"
    for path in filter(os.path.lexists, (public, private)):
        raise InputError(f"{path} exists, and a server may trust it. Choose another folder.")
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    certificate = _signed(key, socket.gethostname().encode("ascii", "ignore").decode() or "localhost", days)
    with replacing(public) as scratch, replacing(private) as secret:
        scratch.write_bytes(certificate.public_bytes(Encoding.DER))
        secret.touch(mode=0o600)
        secret.write_bytes(key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
    return Made(public, private, thumbprint(certificate), certificate.not_valid_after_utc)


def thumbprint(certificate: x509.Certificate) -> str:
    """What a server's list of clients shows."""
    return certificate.fingerprint(hashes.SHA1()).hex().upper()


def _signed(key: rsa.RSAPrivateKey, host: str, days: int) -> x509.Certificate:
    name = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, f"softsense@{host}"[:64]),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "softsense"),
            x509.NameAttribute(NameOID.DOMAIN_COMPONENT, host),
        ]
    )
    now, public = datetime.now(UTC), key.public_key()
    builder = x509.CertificateBuilder(
        name, name, public, x509.random_serial_number(), now - CLOCK_SLACK, now + timedelta(days)
    )
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_cert_sign=True,
        key_agreement=False,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    names = [x509.UniformResourceIdentifier(f"urn:{host}:softsense"), x509.DNSName(host)]
    for extension in (
        usage,
        x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]),
        x509.SubjectAlternativeName(names),
        x509.BasicConstraints(ca=False, path_length=None),
        x509.SubjectKeyIdentifier.from_public_key(public),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(public),
    ):
        builder = builder.add_extension(extension, critical=False)
    return builder.sign(key, hashes.SHA256())
