"""Real HTTP and SMTP servers on loopback, which keep what they get and misbehave on request."""

import json
import re
import threading
from contextlib import contextmanager, suppress
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import StreamRequestHandler, ThreadingTCPServer

MANUAL = Path(__file__).resolve().parents[3] / "docs/delivery.md"


def verified(secret, headers, body):
    """The manual's own example."""
    [code] = re.findall(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    exec(code, names := {})
    return names["verified"](secret, headers, body)


@contextmanager
def serving(handler):
    """Each message is answered by the next of `script`, and normally once there is none."""
    with ThreadingTCPServer(("127.0.0.1", 0), handler) as server:
        server.daemon_threads, server.block_on_close = True, False
        server.got, server.script, server.ended = [], [], threading.Event()
        server.port = server.server_address[1]
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.ended.set()
            server.shutdown()


class Http(BaseHTTPRequestHandler):
    def do_POST(self):
        self.body = self.rfile.read(int(self.headers["Content-Length"]))
        self.manifest = json.loads(self.body)["manifesto"]
        self.server.got.append(self)
        with suppress(OSError):
            (self.server.script.pop(0) if self.server.script else answer(204))(self)

    def log_message(self, *args):
        pass


def answer(status, text=b"", **headers):
    def respond(request):
        request.send_response(status)
        for name, value in {"Content-Length": len(text), **headers}.items():
            request.send_header(name, value)
        request.end_headers()
        request.wfile.write(text)

    return respond


def endless(start, piece, pause=0):
    def respond(request):
        request.wfile.write(start)
        while not request.server.ended.wait(pause):
            request.wfile.write(piece)

    return respond


class Smtp(StreamRequestHandler):
    """A step of its script returns the reply to a whole message, or nothing to hang up."""

    def handle(self):
        with suppress(OSError):
            self.say("220 ready")
            while (line := self.rfile.readline().decode().lower()) and (reply := self.reply(line)):
                self.say(reply)

    def say(self, reply):
        self.wfile.write(f"{reply}\r\n".encode())

    def reply(self, line):
        if line.startswith("rcpt") and "ninguem" in line:
            return "550 no such person"
        if line.startswith("quit"):
            return None
        if not line.startswith("data"):
            return "250 ok"
        self.say("354 go on")
        lines = []
        while (line := self.rfile.readline()) not in (b".\r\n", b""):
            lines.append(line.removeprefix(b"."))
        reply = self.server.script.pop(0)(self) if self.server.script else "250 queued as 7"
        if line and not (reply or "").startswith(("4", "5")):
            self.server.got.append(message_from_bytes(b"".join(lines), policy=policy.default))
        return reply
