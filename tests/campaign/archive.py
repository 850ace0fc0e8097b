"""An HTTP server on loopback with the archives' layout, and the faults that real ones have."""

import re
import threading
from collections import defaultdict
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Archive(ThreadingHTTPServer):
    """Serves `files`. Each request for a path first uses up one of its `faults`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files = {}
        self.faults = defaultdict(list)
        self.requests = []
        self.login = None
        self.moved_to = None
        self.closing = threading.Event()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        archive, path = self.server, self.path.lstrip("/")
        archive.requests.append((path, self.headers["Range"]))
        fault = archive.faults[path].pop(0) if archive.faults[path] else None
        if archive.login and self.headers["Authorization"] != archive.login:
            self.send_error(401)
        elif archive.moved_to:
            self.reply(301, b"", {"Location": f"{archive.moved_to}/{path}"}, None)
        elif isinstance(fault, int):
            self.send_error(fault)
        elif fault == "silence":
            archive.closing.wait()
        elif fault == "page":
            self.reply(200, b"<!DOCTYPE html><title>Sign in</title>", {}, None)
        elif path not in archive.files:
            self.send_error(404)
        else:
            self.serve(archive.files[path], fault)

    def serve(self, body, fault):
        wanted = re.fullmatch(r"bytes=(\d+)-", self.headers["Range"] or "")
        if not wanted or fault == "no ranges":
            self.reply(200, body, {"Content-Encoding": "gzip"} if fault == "encoded" else {}, fault)
        elif (first := int(wanted[1])) >= len(body):
            self.send_error(416)
        else:
            span = f"bytes {first}-{len(body) - 1}/{len(body)}"
            self.reply(206, body[first:], {"Content-Range": span}, fault)

    def reply(self, status, body, headers, fault):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        with suppress(ConnectionError):
            self.wfile.write(body[: len(body) // 2] if fault in ("cut", "stall") else body)
        if fault == "stall":
            self.server.closing.wait()

    def log_message(self, *_):
        pass


@contextmanager
def serving():
    with Archive() as archive:
        threading.Thread(target=archive.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield archive
        finally:
            archive.closing.set()
            archive.shutdown()
