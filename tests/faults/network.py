"""A link on loopback between the workers and a server, which can be cut as a network is: silently."""

import socket
import threading
from contextlib import suppress

from fairwatt_app.operations.stack.process import LOOPBACK


class Link:
    """While it is cut, connections open and bytes are taken, but nothing arrives and nobody is told."""

    def __init__(self, target_port):
        self._target_port, self._listener = target_port, socket.create_server((LOOPBACK, 0))
        self.port, self._is_whole, self._sockets = self._listener.getsockname()[1], threading.Event(), set()
        self._is_whole.set()
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        self._is_whole.clear()

    def mend(self, *, deliver):
        """What was under way arrives late, even from a process that has since died; or else it is lost."""
        for end in [] if deliver else list(self._sockets):
            self._drop(end)
        self._is_whole.set()

    def close(self):
        self._drop(self._listener)
        self.mend(deliver=False)

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._join, args=(self._listener.accept()[0],), daemon=True).start()

    def _join(self, near):
        self._sockets.add(near)
        self._is_whole.wait()
        with suppress(OSError), socket.create_connection((LOOPBACK, self._target_port)) as far:
            self._sockets.add(far)
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self._carry, args=(far, near), daemon=True).start()
            self._carry(near, far)
        self._drop(near)

    def _carry(self, source, sink):
        with suppress(OSError):
            while (data := source.recv(1 << 18)) and self._is_whole.wait():
                sink.sendall(data)
        self._is_whole.wait()
        self._drop(source)
        self._drop(sink)

    def _drop(self, end):
        self._sockets.discard(end)
        with suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)
        end.close()
