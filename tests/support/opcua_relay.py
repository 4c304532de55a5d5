"""A relay on loopback in front of an OPC UA server, which notes each request and can hold one back."""

import socket
import socketserver
import threading
from contextlib import contextmanager, suppress

from asyncua.ua.object_ids import ObjectIdNames


class _Relay(socketserver.ThreadingTCPServer):
    """`services` are those asked for. The history read of number `hold_at` waits for `go_on`."""

    daemon_threads = True

    def __init__(self, port, hold_at):
        super().__init__(("127.0.0.1", 0), _Line)
        self.address, self.port = f"opc.tcp://127.0.0.1:{self.server_address[1]}", port
        self.services, self.hold_at = [], hold_at
        self.holding, self.go_on = threading.Event(), threading.Event()

    def note(self, message):
        if message.startswith(b"MSG"):  # OPC 10000-6, 6.7.2: the request's type follows 24 bytes of headers
            name = ObjectIdNames[int.from_bytes(message[26:28], "little")]
            self.services.append(name.partition("Request")[0])
            if self.services[-1] == "HistoryRead" and self.services.count("HistoryRead") == self.hold_at:
                self.holding.set()
                self.go_on.wait()


class _Line(socketserver.StreamRequestHandler):
    def handle(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.server.port)) as behind:
            threading.Thread(target=self._answer, args=[behind], daemon=True).start()
            while header := self.rfile.read(8):
                message = header + self.rfile.read(int.from_bytes(header[4:], "little") - 8)
                self.server.note(message)
                behind.sendall(message)
            behind.shutdown(socket.SHUT_RDWR)

    def _answer(self, behind):
        with suppress(OSError):
            while answer := behind.recv(65536):
                self.request.sendall(answer)
        with suppress(OSError):
            self.request.shutdown(socket.SHUT_RDWR)


@contextmanager
def relay_to(port, hold_at=None):
    with _Relay(port, hold_at) as relay:
        threading.Thread(target=relay.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield relay
        finally:
            relay.go_on.set()
            relay.shutdown()
