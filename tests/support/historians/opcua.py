"""A real asyncua server that takes only one user, with one certificate, on a secure channel."""

import asyncio
import threading
from contextlib import contextmanager
from ipaddress import ip_address
from unittest.mock import patch

from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.crypto import cert_gen
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.crypto.validator import CertificateValidator, CertificateValidatorOptions
from asyncua.server.history import HistoryDict
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID

from tests.support.historians import PASSWORD, USER, secret
from tests.support.historians.relay import Relayed
from tests.support.processes import free_port

NAMESPACE = "urn:mill:furnaces"
REPLY_LIMIT = 30  # below the page size, so that the server gives continuation points
_USES = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]


def make_certificate(folder, name, issuer=None):
    """Writes NAME.der and NAME.pem, its key. An issued one lasts a year, a self-signed one ten."""
    key = cert_gen.generate_private_key()
    names = [x509.UniformResourceIdentifier(f"urn:{name}"), x509.IPAddress(ip_address("127.0.0.1"))]
    if issuer:
        request = cert_gen.generate_app_certificate_signing_request(key, name, {}, names, _USES)
        certificate = cert_gen.sign_certificate_request(request, *issuer)
    else:
        certificate = cert_gen.generate_self_signed_app_certificate(
            key, name, {}, names, _USES, days=3650
        )
    (folder / f"{name}.der").write_bytes(certificate.public_bytes(Encoding.DER))
    (folder / f"{name}.pem").write_bytes(cert_gen.dump_private_key_as_pem(key))
    return certificate, key


def data_value(time, value, is_good=True):
    status = ua.StatusCodes.Good if is_good else ua.StatusCodes.BadSensorFailure
    return ua.DataValue(ua.Variant(value), ua.StatusCode(status), SourceTimestamp=time)


class OpcUa(Relayed):
    def __init__(self, folder, samples):
        self.folder, self.port = folder, free_port()
        self._values = {tag: [data_value(*s) for s in series] for tag, series in samples.items()}
        self._starts = 0
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        make_certificate(folder, "server", issuer=make_certificate(folder, "ca"))
        self._client, _ = make_certificate(folder, "client")

    def __exit__(self, *_):
        super().__exit__()
        self._loop.call_soon_threadsafe(self._loop.stop)

    def call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(120)

    def start(self):
        self.call(self._start())

    def stop(self):
        self.call(self.server.stop())

    def get_user(self, _server, username=None, password=None, certificate=None):
        return User(UserRole.User) if (username, password) == (USER, PASSWORD) else None

    async def _check_client(self, certificate, description):
        if certificate != self._client or description.ApplicationUri != "urn:client":
            raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)

    async def _start(self):
        self.server = server = Server(user_manager=self)
        server.iserver.history_manager.set_storage(storage := HistoryDict(REPLY_LIMIT))
        await server.init()
        await server.set_application_uri("urn:server")
        server.set_endpoint(f"opc.tcp://127.0.0.1:{self.port}")
        await server.load_certificate(self.folder / "server.der")
        await server.load_private_key(self.folder / "server.pem")
        server.set_certificate_validator(self._check_client)
        kinds = ua.SecurityPolicyType
        server.set_security_policy(
            [
                kinds.NoSecurity,
                kinds.Basic256Sha256_SignAndEncrypt,
                kinds.Aes128Sha256RsaOaep_SignAndEncrypt,
                kinds.Aes256Sha256RsaPss_Sign,
            ]
        )
        # Each start gives the namespace another number, as a real server may.
        for n in range(self._starts):
            await server.register_namespace(f"urn:other:{n}")
        self._starts += 1
        self.index = await server.register_namespace(NAMESPACE)
        furnace = await server.nodes.objects.add_folder(self.index, "Furnace")
        await furnace.add_variable(ua.NodeId("Setpoint", self.index), "Setpoint", 0.0)
        for tag, values in self._values.items():
            name = ua.QualifiedName(tag, self.index)
            node = await furnace.add_variable(ua.NodeId(tag, self.index), name, 0.0)
            await node.set_attr_bit(ua.AttributeIds.AccessLevel, ua.AccessLevel.HistoryRead)
            await storage.new_historized_node(node.nodeid, period=None)
            for value in values:
                await storage.save_node_value(node.nodeid, value)
        await server.start()

    @contextmanager
    def answering(self, answer):
        """`answer(parameters)` gives the result of each history read."""

        async def read_history(parameters):
            return [answer(parameters)]

        manager = self.server.iserver.history_manager
        manager.read_history = read_history
        try:
            yield
        finally:
            del manager.read_history

    @contextmanager
    def trusting_any_sound_certificate(self):
        checks = (
            CertificateValidatorOptions.EXT_VALIDATION | CertificateValidatorOptions.PEER_CLIENT
        )
        self.server.set_certificate_validator(CertificateValidator(checks))
        try:
            yield
        finally:
            self.server.set_certificate_validator(self._check_client)

    @contextmanager
    def refusing_more_than(self, span):
        manager = self.server.iserver.history_manager
        read = manager.read_history

        async def read_history(parameters):
            details = parameters.HistoryReadDetails
            if details.EndTime - details.StartTime > span:
                return [ua.HistoryReadResult(ua.StatusCode(ua.StatusCodes.BadResponseTooLarge))]
            return await read(parameters)

        with patch.object(manager, "read_history", read_history):
            yield

    def limiting(self):
        busy = ua.StatusCode(ua.StatusCodes.BadTooManyOperations)
        return self.answering(lambda _: ua.HistoryReadResult(busy))

    def table(self):
        return {
            "kind": "opcua",
            "url": f"opc.tcp://127.0.0.1:{self.relay.port}",
            "namespace": NAMESPACE,
            "username": USER,
            "password": secret(self.folder, PASSWORD),
            "certificate": str(self.folder / "client.der"),
            "private_key": str(self.folder / "client.pem"),
            "server_certificate": str(self.folder / "server.der"),
            "page_size": 100,
        }
