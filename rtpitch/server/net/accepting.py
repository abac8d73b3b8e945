"""Takes connections from a listening socket."""

import asyncio
import contextlib
import socket
import ssl
import threading
from collections.abc import Callable

BACKLOG = 1024
HANDSHAKE_TIMEOUT_S = 10.0
_POLL_S = 0.2


async def start_accepting(
    listener: socket.socket,
    make_connection: Callable[[], asyncio.BaseProtocol],
    tls: ssl.SSLContext | None,
    is_shared: bool,
) -> Callable[[], None]:
    """Returns the function that stops it. `is_shared`: other processes accept from the socket too."""
    loop = asyncio.get_running_loop()
    timeout = HANDSHAKE_TIMEOUT_S if tls else None
    if not is_shared:
        server = await loop.create_server(
            make_connection, sock=listener, backlog=BACKLOG, ssl=tls, ssl_handshake_timeout=timeout
        )
        return server.close

    # Windows ties a socket to the first event loop that uses it, so a shared one is left to a thread.
    stop = threading.Event()

    async def adopt(client: socket.socket) -> None:
        with contextlib.suppress(OSError):
            await loop.connect_accepted_socket(
                make_connection, client, ssl=tls, ssl_handshake_timeout=timeout
            )

    def accept() -> None:
        listener.settimeout(_POLL_S)
        with listener:
            while not stop.is_set():
                try:
                    client, _ = listener.accept()
                except TimeoutError:
                    continue
                except OSError:  # The client has gone already, or there are too many open files.
                    stop.wait(_POLL_S)
                    continue
                if stop.is_set():
                    client.close()
                else:
                    asyncio.run_coroutine_threadsafe(adopt(client), loop)

    threading.Thread(target=accept, name="accept", daemon=True).start()
    return stop.set
