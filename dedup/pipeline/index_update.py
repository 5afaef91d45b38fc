"""The steps of adding to an index that need the pipeline: `clean --update`, and what the first documents decide."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from sqlalchemy import Connection

from dedup.core.errors import UsageError
from dedup.core.kernel import Array
from dedup.core.monitor import monitor, reading_again
from dedup.core.ragged import Ragged
from dedup.core.settings import Options, Settings
from dedup.features.points import points_of, readable
from dedup.formats.batches import Documents, map_batches
from dedup.formats.memory import MemorySource
from dedup.formats.source import Batch, Labels, Piece, ReadOptions
from dedup.index import maintenance
from dedup.index.adding import Addition, is_unused
from dedup.index.database import Database
from dedup.index.files import own_documents
from dedup.index.ids import Replacing
from dedup.index.schema import read_property
from dedup.index.source import IndexSource
from dedup.index.stored_settings import StoredSettings
from dedup.pipeline.dimensions import hold_vectors, with_dimension
from dedup.pipeline.ignored import common_in, template_shingles
from dedup.search.costs import planned_for_index
from dedup.search.space import Space

_SAMPLED_DOCUMENTS = 2000


class Update:
    """Adds the documents that `clean` keeps to the index that it cleaned against.

    It holds the write lock from before the search until `commit` closes, so that no two batches miss each other.
    """

    def __init__(self, inputs: Documents, against: Documents | None, commit: ExitStack) -> None:
        indexes = [source for source in against.sources if isinstance(source, IndexSource)] if against else []
        if against is None or len(indexes) != 1:
            raise UsageError(
                "--update needs exactly one index in --against; `dedup index add INDEX` makes an empty one"
            )
        self._inputs, self._index = inputs, indexes[0]
        self._connection = commit.enter_context(self._index.database.writing())
        if self._index.stored.values["ignore_common"] and is_unused(self._connection):
            raise UsageError(
                f"{self._index.name} does not know yet what is common; give it documents with `dedup index add`"
            )
        # When a batch is run a second time, its survivors must not be removed for being in the index.
        visible = IndexSource(self._index.database, hidden=own_documents(self._connection, inputs.sources))
        self.against = replace(
            against, sources=[visible if source in indexes else source for source in against.sources]
        )

    def add(self, kept: Array, settings: Settings) -> None:
        """Add the inputs for which `kept` is true."""
        stored = self._index.stored
        if not stored.has_bands:
            stored = _plan_first_bands(
                self._connection, replace(stored.settings, workers=settings.workers), self._inputs
            )
            if not stored.has_bands:
                return
        if bool(stored.settings.dimension) != bool(settings.dimension):
            raise UsageError(f"--update cannot mix texts and vectors in {self._index.name}")
        # Nothing is replaced, because a stored document may be the witness of an earlier removal.
        addition = Addition(lambda: nullcontext(self._connection), stored, Replacing.NOTHING)
        with reading_again():
            addition.add(self._inputs, settings, kept)
        monitor().summary.indexed += addition.counts["added"]


class OneDocument(MemorySource):
    """A text, chat or vector with its id and its values of the index's match fields."""

    def __init__(self, id: str, text: Any, fields: Mapping[str, Any] | None, match_fields: Sequence[str]) -> None:
        if isinstance(id, bool) or not isinstance(id, str | int) or id == "":
            raise UsageError(f"id must be a string that is not empty, or an integer, not {id!r}")
        if not isinstance(fields, Mapping | None):
            raise UsageError(f"fields must be a mapping of names to values, not {type(fields).__name__}")
        super().__init__([(str(id), text)])
        self._id, self._text = str(id), text
        spellings = {name.casefold(): name for name in match_fields}
        self._fields = {}
        for name, value in (fields or {}).items():
            if str(name).casefold() not in spellings:
                known = ", ".join(map(repr, match_fields)) or "none"
                raise UsageError(f"fields names {name!r}, which is no match_field of the index; it has {known}")
            self._fields[spellings[str(name).casefold()]] = value

    def as_batch(self) -> Batch:
        """Read a document that is a text."""
        if not isinstance(self._text, str):
            return next(self.pieces(ReadOptions())).parse()
        names = Ragged.of_texts([self._id])
        fields = {name: [value] for name, value in self._fields.items()}
        return Batch(Labels(self, np.ones(1, np.int64), names, names), Ragged.of_texts([self._text]), fields=fields)

    def pieces(self, options: ReadOptions) -> Iterator[Piece]:
        for piece in super().pieces(options):
            yield replace(piece, parse=partial(self._with_fields, piece))

    def _with_fields(self, piece: Piece) -> Batch:
        batch = piece.parse()
        given = {name: [value] * len(batch) for name, value in self._fields.items()}
        return replace(batch, fields=batch.fields | given) if given else batch


def new_settings(options: Options, passages: bool) -> StoredSettings:
    """Check the options of a new index, and return the settings for it to store."""
    settings = Settings.of(options)
    if settings.shingling.stem:
        from dedup.features.stems import stemmer

        stemmer(settings.shingling.stem)  # refuses an unknown language
    return StoredSettings.of(replace(settings, ignored=template_shingles(settings).tobytes()), passages)


def store_common_shingles(database: Database, inputs: Documents, settings: Settings) -> StoredSettings:
    """Store the common shingles of the first documents. The list never changes, as signatures depend on it."""
    with database.writing() as connection:
        stored = StoredSettings.load(connection)
        if is_unused(connection):
            ignored = np.union1d(np.frombuffer(stored.ignored, np.uint64), common_in(settings, inputs))
            stored = StoredSettings(stored.values, ignored.tobytes())
            stored.save(connection)
        return stored


def gets_vectors_first(database: Database, options: Options, inputs: Documents) -> bool:
    """Tell whether a new index, whose options name no measure, gets vectors first. It then takes cosine."""
    if not database.is_new or options.get("measure") or not hold_vectors([inputs]):
        return False
    with database.reading() as connection:
        return is_unused(connection)


def plan_for_vectors(database: Database, options: Options, inputs: Documents, stored: StoredSettings) -> StoredSettings:
    """Make the index one for vectors if it is not, and choose its bands from these first documents."""
    with database.writing() as connection:
        if not stored.settings.by_vectors and is_unused(connection):
            stored = new_settings({**options, "measure": "cosine"}, passages=False)
            stored.save(connection)
        return _plan_first_bands(connection, replace(stored.settings, workers=options.get("workers")), inputs)


def _plan_first_bands(connection: Connection, settings: Settings, inputs: Documents) -> StoredSettings:
    """Choose and store the dimension and the bands of an index for vectors, from its first inputs.

    Nothing changes if another process was quicker, or if the inputs have nothing to compare.
    """
    stored = StoredSettings.load(connection)
    if stored.values.get("dimension") is not None:
        return stored
    settings = with_dimension(settings, [inputs])
    parts = [points_of(Ragged.of_bytes([]), settings)]
    with reading_again():
        for _, points in map_batches(readable(inputs, settings), lambda texts: points_of(texts, settings), settings):
            parts.append(points.take(points.sizes.nonzero()[0]))
            if sum(map(len, parts)) >= _SAMPLED_DOCUMENTS:
                break
    if any(map(len, parts)):
        stored = StoredSettings.of(planned_for_index(Space(Ragged.concatenate(parts), settings), 0), passages=False)
        stored.save(connection)
    return stored


def plan_bands_again(connection: Connection, settings: Settings) -> Settings:
    """Return the settings with the bands that suit the vectors which the index holds now."""
    if settings.dimension is None:
        return settings
    points = points_of(maintenance.sample(connection, _SAMPLED_DOCUMENTS), settings)
    return planned_for_index(Space(points, settings), read_property(connection, "documents"))
