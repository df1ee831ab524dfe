import pytest

from training.workers import Pool


@pytest.fixture(scope="session")
def pool():
    with Pool(1, None) as workers:
        yield workers
