import pytest

import dedup


@pytest.fixture
def path(tmp_path):
    return tmp_path / "index.db"


@pytest.fixture
def index(path):
    """An empty index, checked against its own texts once the test is over."""
    with dedup.Index(path) as opened:
        yield opened
        opened.info(verify=True)
