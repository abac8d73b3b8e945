import asyncio
import threading

from rtpitch.server.process.pool import Pool


def results_of(submit_all, count):
    async def main():
        pool, results = Pool(1), asyncio.Queue()
        try:
            submit_all(pool, results.put_nowait)
            return [await results.get() for _ in range(count)]
        finally:
            pool.close()

    return asyncio.run(main())


def test_a_live_job_waits_for_only_one_bulk_job():
    def submit_all(pool, on_done):
        for number in range(3):
            pool.submit_bulk(lambda number=number: number, on_done)
        pool.submit(lambda: "live", on_done)

    assert results_of(submit_all, 4) == [0, "live", 1, 2]


def test_jobs_run_off_the_loop_and_one_that_fails_harms_no_other():
    def submit_all(pool, on_done):
        pool.submit_bulk(lambda: 1 / 0, on_done)
        pool.submit_bulk(threading.current_thread, on_done)

    fault, thread = results_of(submit_all, 2)
    assert isinstance(fault, ZeroDivisionError)
    assert thread is not threading.current_thread()
