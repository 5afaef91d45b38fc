import pytest

import dedup
from dedup.monitor import Monitor, monitoring


class Recorder(Monitor):
    def __init__(self):
        super().__init__()
        self.warnings = []

    def warn(self, message):
        self.warnings.append(message)


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Write some bytes to a file in the current folder; return its documents and the warnings."""
    monkeypatch.chdir(tmp_path)

    def read(content, name="in.jsonl", **options):
        (tmp_path / name).write_bytes(content)
        with monitoring(recorder := Recorder()):
            return list(dedup.read(name, **options)), recorder.warnings

    return read
