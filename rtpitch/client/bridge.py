"""Between blocking and asynchronous iteration. Threads are daemons, so a stuck one cannot hold up exit."""

import asyncio
import queue
import sys
import threading
from collections.abc import AsyncGenerator, Generator, Iterable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

Item = TypeVar("Item")
_DONE: Any = object()
_WAKE_S = 0.1
_LEAVING_S = 3.0


async def on_own_thread(items: Iterable[Item]) -> AsyncGenerator[Item, None]:
    """Iterate on another thread. It never reads ahead, so the iterable may reuse its buffer."""
    requests: queue.SimpleQueue[Future[Item] | None] = queue.SimpleQueue()
    iterator = iter(items)

    def answer() -> None:
        while (request := requests.get()) and request.set_running_or_notify_cancel():
            try:
                request.set_result(next(iterator, _DONE))
            except Exception as error:
                request.set_exception(error)
        if isinstance(iterator, Generator):
            iterator.close()

    threading.Thread(target=answer, name="rtpitch-reader", daemon=True).start()
    try:
        while True:
            requests.put(request := Future[Item]())
            if (item := await asyncio.wrap_future(request)) is _DONE:
                return
            yield item
    finally:
        requests.put(None)


def on_own_loop(items: AsyncGenerator[Item, None]) -> Generator[Item, None, None]:
    """Iterate on a background event loop, which answers pings however long the caller takes."""
    requests: asyncio.Queue[Future[Item]] = asyncio.Queue()

    async def answer() -> None:
        try:
            while True:
                request = await requests.get()
                try:
                    request.set_result(await anext(items, _DONE))
                except Exception as error:
                    request.set_exception(error)
        finally:
            await items.aclose()

    def run() -> None:
        loop.run_until_complete(asyncio.wait([task]))
        loop.run_until_complete(loop.shutdown_asyncgens())
        loop.close()

    loop = asyncio.new_event_loop()
    task = loop.create_task(answer())
    thread = threading.Thread(target=run, name="rtpitch-client", daemon=True)
    thread.start()
    try:
        while True:
            loop.call_soon_threadsafe(requests.put_nowait, request := Future[Item]())
            while not wait([request], _WAKE_S).done:
                pass  # On Windows, Ctrl-C cannot interrupt a wait that has no timeout.
            if (item := request.result()) is _DONE:
                return
            yield item
    finally:
        loop.call_soon_threadsafe(task.cancel)
        # While Python exits, daemon threads are frozen and would never be joined.
        if not sys.is_finalizing():
            thread.join(_LEAVING_S)
