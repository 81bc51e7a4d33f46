"""Waitress in several processes on one socket, because a process uses only one core."""

import gc
import multiprocessing
import os
import resource
import signal
import socket
import sys
import threading
import time
from multiprocessing.connection import wait
from typing import Any

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.db import connections
from django.urls import reverse
from waitress.server import create_server

from mam.core import limits
from mam.operations.connections import Connection

# A server's threads keep their connections, which PostgreSQL is slow to open.
CONNECTION_SECONDS = 600
_STOPS = {signal.SIGTERM, signal.SIGINT}


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    return socket.create_server((host, port), family=family, backlog=1024)


def load() -> Any:
    """The application with every page imported, so that the first visitor does not wait."""
    application = get_wsgi_application()
    reverse("home")
    connections.close_all()
    if connections["default"].vendor == "postgresql":
        connections.settings["default"]["CONN_MAX_AGE"] = CONNECTION_SECONDS
    # Otherwise Python's search for cycles goes over every module, in the middle of some request.
    gc.freeze()
    return application


def run(application: Any, listener: socket.socket, processes: int, threads: int) -> None:
    """Until SIGTERM or Ctrl+C. A process that dies is replaced."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    if processes == 1:
        _serve(application, listener, threads)
        return
    context = multiprocessing.get_context("fork")
    children: list[Any] = []
    try:
        while True:
            children = [child for child in children if child.is_alive()]
            while len(children) < processes:
                child = context.Process(target=_child, args=(application, listener, threads))
                # Python drops a signal that comes while it forks, and that child would never stop.
                signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
                child.start()
                children.append(child)
                signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)
            wait([child.sentinel for child in children])
            # One that cannot start must not be restarted in a tight loop.
            time.sleep(1)
    except (KeyboardInterrupt, SystemExit):
        for child in children:
            child.terminate()
        for child in children:
            child.join()


def _child(application: Any, listener: socket.socket, threads: int) -> None:
    def follow_parent(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os.kill(os.getpid(), signal.SIGTERM)

    # Ctrl+C reaches the parent too, which stops us.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)
    threading.Thread(target=follow_parent, args=[os.getppid()], daemon=True).start()
    _serve(application, listener, threads)


def _serve(application: Any, listener: socket.socket, threads: int) -> None:
    # Waitress drops these headers from anyone else.
    proxy = {
        "trusted_proxy": settings.TRUSTED_PROXY,
        "trusted_proxy_headers": {"x-forwarded-for", "x-forwarded-proto"},
    }
    options: dict[str, Any] = proxy if settings.TRUSTED_PROXY else {}
    # `Connection` applies our limits, so Waitress's own must lie beyond them.
    options |= {"max_request_body_size": sys.maxsize, "connection_limit": limits.CONNECTIONS + 10}
    # The default, select(), fails once a process has 1,024 files open.
    options["asyncore_use_poll"] = True
    _allow_open_files(3 * limits.CONNECTIONS + threads * limits.FILES)
    server = create_server(application, sockets=[listener], threads=threads, ident="MaM", **options)
    server.channel_class = Connection
    server.run()


def _allow_open_files(count: int) -> None:
    """Each connection may spool to two files, and each file of an upload is kept open."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 < soft < count:
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(count, hard) if hard > 0 else count, hard))
