import pytest

from tests.server.running import serve


@pytest.fixture(scope="package")
def server():
    with serve() as running:
        yield running
