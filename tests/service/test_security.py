import pytest

pytestmark = pytest.mark.integration


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    cert_gen = pytest.importorskip("asyncua.crypto.cert_gen")
    from cryptography import x509
    from cryptography.hazmat.primitives.serialization import Encoding

    folder = tmp_path_factory.mktemp("keys")
    uses = [x509.ExtendedKeyUsageOID.CLIENT_AUTH, x509.ExtendedKeyUsageOID.SERVER_AUTH]
    for name in ("server", "client", "stranger"):
        key, names = cert_gen.generate_private_key(), [x509.UniformResourceIdentifier(f"urn:test:{name}")]
        certificate = cert_gen.generate_self_signed_app_certificate(key, name, {}, names, uses)
        (folder / f"{name}.pem").write_bytes(cert_gen.dump_private_key_as_pem(key))
        (folder / f"{name}.der").write_bytes(certificate.public_bytes(Encoding.DER))
    return folder


@pytest.fixture(scope="module")
def guarded(new_plant, keys):
    """Takes only encrypted sessions, of one client and one user."""
    from asyncua import ua
    from asyncua.common.utils import ServiceError
    from asyncua.crypto.permission_rules import User, UserRole

    class Users:
        def get_user(self, iserver, username=None, password=None, certificate=None):
            return User(UserRole.User) if (username, password) == ("ann", "sesame") else None

    async def trusted(certificate, description):
        if description.ApplicationUri != "urn:test:client":
            raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)

    async def secure(server):
        server.set_security_policy([ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt])
        server.set_certificate_validator(trusted)
        await server.load_certificate(keys / "server.der")
        await server.load_private_key(keys / "server.pem")

    plant = new_plant(secure=secure, user_manager=Users())
    plant.show(0)
    return plant


@pytest.fixture
def watch(cli, guarded, keys, model, monkeypatch):
    def run(password="sesame", code=0, **changed):
        monkeypatch.setenv("PLANT_PASSWORD", password)
        files = {"certificate": "client.der", "private_key": "client.pem", "server_certificate": "server.der"}
        security = {setting: str(keys / name) for setting, name in (files | changed).items()}
        config = guarded.config(security=security, login={"user": "ann", "password_env": "PLANT_PASSWORD"})
        done = cli("watch", model, config, "--steps", 1, code=code)
        assert password not in done.out + done.err
        return done

    return run


def test_an_encrypted_session_with_a_password(watch):
    assert "warmup" in watch().out


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"password": "barley"}, "refused the login"),
        ({"server_certificate": "stranger.der"}, "server's certificate is not"),
        ({"certificate": "stranger.der", "private_key": "stranger.pem"}, "refused this client's certificate"),
        ({"private_key": "stranger.pem"}, "is not the key of"),
        ({"certificate": "client.pem"}, "not a certificate"),
    ],
)
def test_wrong_credentials_stop_the_command(watch, wrong, message):
    assert message in watch(code=2, **wrong).err


def test_a_secured_server_needs_security(cli, guarded, model):
    assert "Add `security`" in cli("watch", model, guarded.config(), code=2).err
