import errno
import os
from pathlib import Path

import pytest

from dedup import DedupError
from dedup.formats.atomic import staged


def write_then_fail(path, error):
    with staged(str(path)) as partial:
        Path(partial).write_text("half")
        raise error


@pytest.mark.parametrize(
    ("error", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "disk full"), DedupError)]
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, error, raised):
    (tmp_path / "out").write_text("old")
    with pytest.raises(raised):
        write_then_fail(tmp_path / "out", error)
    assert os.listdir(tmp_path) == ["out"]
    assert (tmp_path / "out").read_text() == "old"


def test_the_name_appears_only_at_the_end(tmp_path):
    path = tmp_path / "new" / "out"
    with staged(str(path)) as partial:
        Path(partial).write_text("whole")
        assert not path.exists()
    assert path.read_text() == "whole"
