"""A server on loopback that holds some files, and misbehaves as it is told."""

import hashlib
import socket
import struct
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from saelib.datasets._manifest import File


class Server(ThreadingHTTPServer):
    """A fault is a status, a status with its Retry-After, or one of the words in `Handler`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.files = []
        self.contents = {}
        self.faults = defaultdict(list)
        self.requests = []
        self.stopped = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def add(self, *names):
        for name in names:
            content = self.contents[name] = f"id,name\n1,{name}\n".encode()
            url = f"http://127.0.0.1:{self.server_port}/{name}"
            self.files.append(File(name, len(content), hashlib.sha256(content).hexdigest(), url))
        return self.files[-len(names) :]

    def manifest(self, *prefixes):
        return [file for file in self.files if file.name.startswith(prefixes or "")]

    def always(self, fault, *names):
        for name in names or self.contents:
            self.faults[name] = [fault] * 100

    def stop(self):
        self.stopped.set()
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.removeprefix("/")
        self.server.requests.append(name)
        content = self.server.contents[name]
        faults = self.server.faults[name]
        match faults.pop(0) if faults else None:
            case None:
                self.answer(200, content)
            case int(status):
                self.answer(status, b"")
            case (status, retry_after):
                self.answer(status, b"", {"Retry-After": retry_after})
            case "altered":
                self.answer(200, b"other")
            case "cut":
                self.answer(200, content[:4], {"Content-Length": len(content)})
            case "stall":
                self.answer(200, content[:4], {"Content-Length": len(content)})
                self.server.stopped.wait()
            case "silence":
                self.server.stopped.wait()
            case "reset":
                linger = struct.pack("ii", 1, 0)
                self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
                self.connection.close()

    def answer(self, status, body, headers=None):
        self.send_response(status)
        for header, value in ({"Content-Length": len(body)} | (headers or {})).items():
            self.send_header(header, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass
