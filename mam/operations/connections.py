"""What `serve` does with a connection before a request reaches the application.

Waitress takes in a whole body before it calls the application, and stops answering once it has
too many connections, however idle they are.
"""

import socket
import time
from contextlib import suppress
from functools import cached_property
from typing import Any

from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser

from mam.core import limits
from mam.security import senders

# Many clients read no answer until they have sent everything, and lose it if we close first.
DRAIN_SECONDS = 30


class Request(HTTPRequestParser):
    """One that is too large goes on without its body, for the application to word the refusal."""

    is_cut = False

    def received(self, data: bytes) -> int:
        consumed = super().received(data)
        size = max(self.content_length, self.body_bytes_received)
        if self.error or size <= limits.ANONYMOUS_MB * limits.MB:
            return consumed
        if size <= limits.REQUEST_MB * limits.MB and self.has_login:
            return consumed
        self.close()
        self.body_rcv, self.expect_continue = None, False
        self.headers |= {"CONTENT_LENGTH": str(size), "CONNECTION": "close"}
        self.completed = self.is_cut = True
        return len(data)

    @cached_property
    def has_login(self) -> bool:
        sent = self.headers
        return senders.is_known(sent.get("COOKIE", ""), sent.get("AUTHORIZATION", ""))


class Connection(HTTPChannel):
    parser_class = Request
    has_unread_body = False
    drained_until = 0.0

    def __init__(self, server: Any, *args: Any, **options: Any) -> None:
        if len(others := server.active_channels.values()) >= limits.CONNECTIONS:
            unserved = [one for one in others if not one.requests]
            if unserved:
                min(unserved, key=lambda one: one.last_activity).handle_close()
        super().__init__(server, *args, **options)

    def service(self) -> None:
        self.has_unread_body = self.requests[0].is_cut
        super().service()

    def received(self, data: bytes) -> bool:
        if not self.drained_until:
            return super().received(data)
        self.will_close = time.monotonic() > self.drained_until
        return False

    def handle_close(self) -> None:
        """After a refusal, first throw away what is still on its way."""
        if self.has_unread_body and self.will_close and not self.total_outbufs_len:
            self.has_unread_body = False
            with suppress(OSError):
                self.socket.shutdown(socket.SHUT_WR)
                self.will_close, self.drained_until = False, time.monotonic() + DRAIN_SECONDS
                return
        super().handle_close()
