"""A TCP relay on loopback that can fall silent, as a cut cable does."""

import socket
import threading
import time
from contextlib import suppress


class Relay:
    def __init__(self, may_pass):
        self._may_pass = may_pass
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]

    def forward_to(self, port):
        threading.Thread(target=self._accept, args=(port,), daemon=True).start()

    def close(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self, port):
        with suppress(OSError):
            while True:
                caller, (_, caller_port) = self._listener.accept()
                threading.Thread(target=self._link, args=(caller, caller_port, port), daemon=True).start()

    def _link(self, caller, caller_port, port):
        with suppress(OSError), caller, socket.create_connection(("127.0.0.1", port)) as called:
            back = threading.Thread(target=self._pump, args=(called, caller, caller_port), daemon=True)
            back.start()
            self._pump(caller, called, caller_port)
            back.join()

    def _pump(self, source, sink, caller_port):
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(2**16):
                if not self._may_pass(self, caller_port):
                    break
                sink.sendall(data)
        while not self._may_pass(self, caller_port):
            time.sleep(0.5)
        for end in (source, sink):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
