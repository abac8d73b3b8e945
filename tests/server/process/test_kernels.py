"""Who compiles when, with stand-ins for the compiler and its cache."""

import asyncio

import pytest

from rtpitch.server.process import kernels, warming
from rtpitch.server.process.kernels import Kernels


@pytest.fixture
def compiles(monkeypatch):
    """Each compile as its name, whether it was quiet, and how many others were running."""
    cached, running, log = {"fusion"}, set(), []

    async def fill_cache(name, quietly):
        await asyncio.sleep(0)
        log.append((name, quietly, len(running)))
        running.add(name)
        try:
            await asyncio.sleep(0.3 if quietly else 0.02)
            cached.add(name)
        finally:
            running.remove(name)

    monkeypatch.setattr(kernels, "_fill_cache", fill_cache)
    monkeypatch.setattr(kernels, "_QUIET_PAUSE_S", 0.01)
    monkeypatch.setattr(warming, "is_cached", cached.__contains__)
    monkeypatch.setattr(warming, "load", lambda name: 0.01 if name in cached else pytest.fail(name))
    return log


def test_workers_compile_one_thing_at_a_time_and_each_only_once(compiles, tmp_path):
    async def main():
        workers, told = [Kernels(tmp_path / "lock") for _ in range(2)], []
        for worker in workers:
            await worker.prepare("fusion", told.append)
        await asyncio.gather(*(w.prepare(name, told.append) for w in workers for name in ("wu", "jin", "wu")))
        return told

    assert set(asyncio.run(main())) == {"wu", "jin"}
    assert sorted(compiles) == [("jin", False, 0), ("wu", False, 0)]


def test_the_masks_are_compiled_unasked_and_give_way_to_what_is_asked_for(compiles):
    async def main():
        worker, told = Kernels(), []
        await worker.prepare("fusion")
        quiet = asyncio.create_task(worker.prepare_quietly("masks", may_compile=True))
        while not compiles:
            await asyncio.sleep(0.001)
        await worker.prepare("wu")
        await quiet
        await worker.prepare_extras(frozenset({"talkers"}), told.append)
        return told

    assert asyncio.run(main()) == []
    assert compiles == [("masks", True, 0), ("wu", False, 0), ("masks", True, 0)]
