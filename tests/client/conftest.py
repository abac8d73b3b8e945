import pytest

from benchmarks.load.servers import serve


@pytest.fixture(scope="package")
def server():
    with serve() as running:
        yield running
