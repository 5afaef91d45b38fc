"""Tells the user how to install an extra, whether dedup came from a clone, a wheel or a git URL."""

import re
import sys
from importlib.util import find_spec


def how_to_install(extra: str) -> str:
    """Return advice with a command that adds the extra's packages to the environment that is running.

    The command names the packages and not `dedup[extra]`, because that name on PyPI belongs to another project. It
    names the interpreter too, because after `pipx install` the `pip` on the path belongs to another environment.
    """
    in_a_clone = f'pip install ".[{extra}]" in a clone of dedup'
    if not (packages := _requirements_of(extra)):
        return f"run {in_a_clone}"
    # The environments that uv makes have no pip.
    installer = [sys.executable, "-m", "pip", "install"]
    if not find_spec("pip"):
        installer = ["uv", "pip", "install", "--python", sys.executable]
    return f"run `{' '.join(map(_quoted, installer + packages))}` (or {in_a_clone})"


def _requirements_of(extra: str) -> list[str]:
    from importlib import metadata  # which is slow to import

    try:
        lines = metadata.requires("dedup") or []
    except metadata.PackageNotFoundError:
        return []
    return [found[1] for line in lines if (found := re.fullmatch(rf"(.+?) *; extra == ['\"]{extra}['\"]", line))]


def _quoted(word: str) -> str:
    """Put a word in double quotes if a shell would misread it. Those work on Windows too."""
    return word if re.fullmatch(r"[\w/\\:.-]+", word) else f'"{word}"'
