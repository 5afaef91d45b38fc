import shlex
import sys

import pytest

from dedup.core.calls import with_keywords
from dedup.core.extras import how_to_install

METADATA = """Metadata-Version: 2.4
Name: dedup
Version: 0.1.0
Requires-Dist: numpy>=2
Requires-Dist: loom[wide]<4,>=3; extra == 'weave'
Requires-Dist: shuttle; extra == "weave"
Requires-Dist: spindle; extra == 'weave-fast'
"""


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    (tmp_path / "dedup-0.1.0.dist-info").mkdir()
    (tmp_path / "dedup-0.1.0.dist-info" / "METADATA").write_text(METADATA)
    (tmp_path / "pip.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "executable", "/my tools/bin/python")


def _command(advice):
    return shlex.split(advice.split("`")[1])


def test_the_command_names_this_interpreter_and_the_packages_of_the_extra():
    expected = ["/my tools/bin/python", "-m", "pip", "install", "loom[wide]<4,>=3", "shuttle"]
    assert _command(how_to_install("weave")) == expected
    assert '"loom[wide]<4,>=3"' in how_to_install("weave")


def test_an_environment_without_pip_gets_a_command_for_uv(monkeypatch):
    monkeypatch.setitem(sys.modules, "pip", None)
    expected = ["uv", "pip", "install", "--python", "/my tools/bin/python", "spindle"]
    assert _command(with_keywords(how_to_install("weave-fast"))) == expected


def test_an_extra_that_the_metadata_lacks_is_installed_from_a_clone():
    assert how_to_install("knit") == 'run pip install ".[knit]" in a clone of dedup'
