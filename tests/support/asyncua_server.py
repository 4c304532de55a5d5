"""asyncua's OPC UA server on loopback, with a history. It takes the same plan as `node_opcua`."""

import asyncio
import threading
from contextlib import contextmanager
from datetime import datetime

from asyncua import Server, ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.history import HistoryDict

from support.programs import free_port


class _OneUser:
    def __init__(self, login):
        self._login = login

    def get_user(self, iserver, username=None, password=None, certificate=None):
        return User(UserRole.User) if (username, password) == self._login else None


class _History(HistoryDict):
    def __init__(self, page, cut_at):
        super().__init__(page)
        self._cut_at = cut_at

    async def read_node_history(self, *asked):
        values, point = await super().read_node_history(*asked)
        return values[: self._cut_at], point


@contextmanager
def asyncua_server(folder, namespaces, port=None, page=10_000, cut_at=None, login=None):
    """Yields the server's address. `login` is the one (user, password) that it takes.

    After `page` values it sends a continuation point. After `cut_at` it just stops, against the standard.
    """
    address, loop = f"opc.tcp://127.0.0.1:{port or free_port()}", asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    starting = _started(address, namespaces, _History(page, cut_at), login)
    server = asyncio.run_coroutine_threadsafe(starting, loop).result()
    try:
        yield address
    finally:
        asyncio.run_coroutine_threadsafe(server.stop(), loop).result(60)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


async def _started(address, namespaces, storage, login):
    server = Server(user_manager=login and _OneUser(login))
    server.iserver.history_manager.set_storage(storage)
    await server.init()
    server.set_endpoint(address)
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    for uri, variables in namespaces.items():
        space = await server.register_namespace(uri)
        for name, variable in variables.items():
            await _add(server, storage, ua.NodeId(name, space), **variable)
    await server.start()
    return server


async def _add(server, storage, node_id, value=0, type="Double", states=None, history=None):
    kind = ua.VariantType["UInt32" if states else type]
    node = await server.nodes.objects.add_variable(node_id, node_id.Identifier, value, kind)
    if states:
        words = [ua.LocalizedText(word) for word in states]
        await node.add_property(ua.NodeId(NamespaceIndex=node_id.NamespaceIndex), "0:EnumStrings", words)
    if history is not None:
        await storage.new_historized_node(node_id, period=None)
    for time, given, status, *_ in ([*entry, "Good"] for entry in history or []):
        code, stamp = ua.StatusCode(getattr(ua.StatusCodes, status)), datetime.fromisoformat(time)
        data = ua.DataValue(ua.Variant(given, kind), code, SourceTimestamp=stamp)
        await storage.save_node_value(node_id, data)
