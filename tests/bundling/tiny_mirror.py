"""A package index, Maven repository and proxy on the loopback, with wheels of a few bytes."""

import base64
import hashlib
import random
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

from graycut.bundling.archives import zipped


def tiny_wheel(name, version="1", files=None):
    ballast = random.Random(name).randbytes(200_000)
    own = {f"{name}/__init__.py": f"VERSION = {version!r}".encode(), f"{name}/ballast": ballast}
    content = zipped(own | (files or {}))
    entry = described(f"{name}-{version}-py3-none-any.whl", content)
    return entry | {"name": name, "version": version}, content


def described(file, content):
    return {"file": file, "sha256": hashlib.sha256(content).hexdigest(), "size": len(content)}


class Mirror(ThreadingHTTPServer):
    def __init__(self, context=None):
        super().__init__(("127.0.0.1", 0), Handler)
        if context:
            self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if context else 'http'}://127.0.0.1:{self.server_port}"
        self.files = {}
        self.downloads = []
        """The name and first byte of each."""
        self.targets = []
        self.login = None
        self.has_ranges = True
        self.breaks = {}
        """For a file, the byte at which the connection drops."""
        self.stall = None
        """An event that a dropping connection waits for."""
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mirror, path = self.server, urlsplit(self.path).path
        mirror.targets.append(self.path)
        name = path.rstrip("/").rpartition("/")[2]
        token = mirror.login and f"Basic {base64.b64encode(mirror.login.encode()).decode()}"
        if self.headers["Authorization"] != token:
            self.answer(401)
        elif path.startswith("/simple/"):
            own = [file for file in mirror.files if file.startswith(f"{name}-")]
            links = "".join(f'<a href="../../files/{file}#sha256=0">{file}</a>' for file in own)
            self.answer(200 if own else 404, links.encode())
        elif name in mirror.files:
            asked = mirror.has_ranges and self.headers["Range"]
            start = int(asked.removeprefix("bytes=").rstrip("-")) if asked else 0
            mirror.downloads.append((name, start))
            end = mirror.breaks.get(name)
            self.answer(206 if asked else 200, mirror.files[name][start:], end and end - start)
            if end and mirror.stall:
                mirror.stall.wait()
        else:
            self.answer(404)

    def answer(self, status, body=b"", sent=None):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:sent])

    def log_message(self, *_):
        pass
