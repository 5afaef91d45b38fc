"""The settings that an index was built with, and how a caller's options meet them."""

from base64 import b64decode, b64encode
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

from sqlalchemy import Connection

from dedup.errors import UsageError
from dedup.index.schema import read_property, write_property
from dedup.settings import Options, Settings, given

_HASHING = ("shingle", "unit", "stem", "ignore_common", "seed", "permutations")
_TUNING = ("threshold", "recall", "bands", "rows")


@dataclass(frozen=True)
class StoredSettings:
    """`values` has the options' names. Bands and rows are always written out, never left to be chosen again."""

    values: dict[str, Any]
    ignored: bytes

    @staticmethod
    def of(settings: Settings, passages: bool) -> "StoredSettings":
        shingling, banding = settings.shingling, settings.banding
        return StoredSettings(
            {
                "measure": settings.measure,
                "shingle": shingling.length,
                "unit": shingling.unit,
                "stem": shingling.stem,
                "ignore_common": settings.ignore_common and float(settings.ignore_common),
                "seed": int(settings.seed),
                "permutations": int(settings.signature_length),
                "threshold": float(settings.threshold),
                "recall": float(settings.recall),
                "bands": int(banding.bands),
                "rows": int(banding.rows),
                "passages": passages,
            },
            shingling.ignored,
        )

    @staticmethod
    def load(connection: Connection) -> "StoredSettings":
        return StoredSettings(read_property(connection, "settings"), b64decode(read_property(connection, "ignored")))

    def save(self, connection: Connection) -> None:
        write_property(connection, "settings", self.values)
        write_property(connection, "ignored", b64encode(self.ignored).decode())

    @property
    def passages(self) -> bool:
        return bool(self.values["passages"])

    @cached_property
    def settings(self) -> Settings:
        return Settings.of(self.retuned({}))

    def for_search(self, path: str, options: Options) -> Options:
        """A search may ask for any threshold, but must hash as the index does."""
        self._refuse_conflicts(path, given(options), _HASHING, "Leave the option out, or build a new index.")
        return self.retuned(options)

    def for_adding(self, path: str, options: Options, passages: bool | None) -> Options:
        asked = given(options) | ({} if passages is None else {"passages": passages})
        self._refuse_conflicts(path, asked, _TUNING, "Leave the option out, or use `dedup index retune`.")
        self._refuse_conflicts(path, asked, ("passages",), "Leave the option out, or build a new index.")
        return self.for_search(path, options)

    def check_hashes_like(self, path: str, other: "StoredSettings", other_path: str) -> None:
        if self.ignored != other.ignored:
            raise UsageError(f"{path} and {other_path} ignore different shingles, so they cannot be compared")
        for name in _HASHING:
            if self._differs(name, other.values):
                own, theirs = _as_option(name, self.values[name]), _as_option(name, other.values[name])
                raise UsageError(
                    f"{path} was built with {own} and {other_path} with {theirs}, so they cannot be compared"
                )

    def retuned(self, options: Options) -> Options:
        """The stored values under `options`. Bands and rows are chosen anew if anything that decides them differs."""
        asked = given(options)
        stored = {name: value for name, value in self.values.items() if name != "passages"}
        if any(self._differs(name, asked) for name in (*_TUNING, "permutations")):
            del stored["bands"], stored["rows"]
        return cast(Options, stored | asked | {"ignored": self.ignored})

    def _differs(self, name: str, asked: dict[str, Any]) -> bool:
        value = asked.get(name, self.values[name])
        return bool((value.lower() if isinstance(value, str) else value) != self.values[name])

    def _refuse_conflicts(self, path: str, asked: dict[str, Any], names: tuple[str, ...], advice: str) -> None:
        for name in names:
            if self._differs(name, asked):
                built = _as_option(name, self.values[name])
                raise UsageError(f"{_as_option(name, asked[name])} conflicts with {path}, built with {built}. {advice}")


def _as_option(name: str, value: Any) -> str:
    name = name.replace("_", "-")
    if isinstance(value, bool):
        return f"--{name}" if value else f"--no-{name}"
    return f"no --{name}" if value is None else f"--{name} {value}"
