"""`Index`: documents in one SQLite file that can be added to, removed from and searched."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, nullcontext
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Self, Unpack, cast

import numpy as np
from sqlalchemy import Connection, select

from dedup.api.clean import clean
from dedup.api.similar import similar
from dedup.core.calls import public
from dedup.core.errors import UsageError
from dedup.core.results import Document, Match, VectorDocument, make_match
from dedup.core.settings import Measure, Options, RareOptions, Settings, given
from dedup.features.points import readable
from dedup.formats.batches import Documents, map_batches
from dedup.formats.match_fields import check_some_record_has
from dedup.index import maintenance
from dedup.index.adding import Addition, initialise
from dedup.index.database import WAIT, Database
from dedup.index.ids import Replacing
from dedup.index.one_at_a_time import OneAtATime, SettingsChanged
from dedup.index.results import Added, IndexInfo
from dedup.index.schema import contents, format_version, read_property
from dedup.index.source import IndexSource, number_of
from dedup.index.stored_settings import StoredSettings
from dedup.pipeline.dimensions import with_dimension
from dedup.pipeline.ignored import with_ignored
from dedup.pipeline.index_update import (
    OneDocument,
    gets_vectors_first,
    new_settings,
    plan_bands_again,
    plan_for_vectors,
    store_common_shingles,
)
from dedup.pipeline.inputs import DocumentsLike, PathName, as_inputs, rereadable, take_reading_options

if TYPE_CHECKING:
    from datasketch import LeanMinHash

_OF_THE_RUN = ("workers", "strict", "method")


class Index:
    """Documents in one SQLite file, which can be added to, removed from and searched from any thread or process.

    An existing index is opened with the settings that it stores. A missing one is created with the given options.
    Any function of `dedup` takes an index as its documents or as `against`.

    Args:
        path: The index file.
        threshold: The least similarity that its bands are made to find, 0.8 by default and 0.9 for cosine.
        measure: "jaccard" (the default for texts), "containment", "cosine", "euclidean" or "hamming".
        shingle: The number of words in a shingle, 5 by default.
        create: Whether to create a missing index.
        passages: False leaves out the sampled shingles, which make `similar`, containment and `check` quick.
        wait: The seconds for which a writer waits for another, 30 by default.
        **options: The other options of `dedup index add`, with underscores for hyphens; see docs/reference.md.

    Raises:
        UsageError: An option is wrong or conflicts with the stored settings, or there is no index to open.
        DedupError: The file is no index, has a newer format or cannot be read.

    Example:
        >>> with dedup.Index("notices.db") as index:
        ...     _ = index.add({"lift": "The lift is out of order until Monday."})
        ...     len(index), "lift" in index
        (1, True)
    """

    @public
    def __init__(
        self,
        path: PathName,
        *,
        threshold: float | None = None,
        measure: Measure | None = None,
        shingle: int | None = None,
        create: bool = True,
        passages: bool | None = None,
        wait: float | None = None,
        **options: Unpack[RareOptions],
    ) -> None:
        if wait is not None and not wait >= 0:
            raise UsageError(f"--wait must be 0 or more seconds, not {wait!r}")
        self.path = os.fspath(path)
        if self.path == ":memory:":
            raise UsageError(
                "an index is a file and cannot live in memory; give a path, such as one in a temporary folder"
            )
        self._options: Options = {"threshold": threshold, "measure": measure, "shingle": shingle, **options}
        self._one_at_a_time: OneAtATime | None = None
        self._run_options = cast(Options, {name: options.get(name) for name in _OF_THE_RUN})
        Settings.of(self._run_options)
        first_settings = cache(lambda: new_settings(self._options, passages is not False))
        if create and not os.path.exists(self.path):
            first_settings()  # wrong options must not leave a file behind
        fill = (lambda connection: initialise(connection, first_settings())) if create else None
        self._database = Database(self.path, WAIT if wait is None else wait, fill)
        try:
            if not self._database.is_new:
                with_ignored(Settings.of(self._stored().for_adding(self.path, self._options, passages)))
        except BaseException:
            self.close()
            raise

    @public
    def add(
        self,
        documents: DocumentsLike = (),
        *,
        text_field: str | Sequence[str] | None = None,
        id_field: str | None = None,
        replace: bool = False,
        prune: bool = False,
    ) -> Added:
        """Store documents, whether or not they resemble stored ones. Adding the same input again changes nothing.

        If an id is there with another text, a document from the same file replaces it. Any other becomes `ID#2`.

        Args:
            documents: A mapping of ids to texts, (id, text) pairs, texts, vectors, a path or `dedup.read(...)`.
            text_field: The field or column with the text. By default it is detected.
            id_field: The field or column with the id.
            replace: Let a document replace the one with its id, wherever that came from.
            prune: Afterwards, remove the documents whose files are gone.

        Returns:
            `Added`, with the counts of added, renamed, replaced, unchanged and pruned documents.

        Raises:
            UsageError: The documents cannot be read in this form, or do not suit the index's measure.
            DedupError: The index cannot be written, or another writer held it for longer than `wait`.

        Example:
            >>> with dedup.Index("recipes.db") as index:
            ...     index.add({"bread": "Soda bread needs no yeast."}).added
            ...     index.add({"bread": "Soda bread needs buttermilk."}, replace=True).replaced
            1
            1
        """
        inputs = as_inputs(documents, take_reading_options({"text_field": text_field, "id_field": id_field}))
        stored = self._stored()
        settings = Settings.of(stored.retuned(self._run_options))
        if settings.match_field and self._database.is_new and inputs.sources and not len(self):
            check_some_record_has(settings.match_field, [inputs])
        if settings.ignore_common:
            inputs = rereadable(inputs)
            stored = store_common_shingles(self._database, inputs, settings)
        if not stored.has_bands or gets_vectors_first(self._database, self._options, inputs):
            inputs = rereadable(inputs)
            stored = plan_for_vectors(self._database, self._options, inputs, stored)
            settings = Settings.of(stored.retuned(self._run_options))
            if not stored.has_bands:
                for _ in map_batches(readable(inputs, with_dimension(settings, [inputs])), len, settings):
                    """Nothing can be compared, so nothing is added. Reading names the records that are at fault."""
                return Added()
        stored.check_dimension(self.path, with_dimension(settings, [inputs]))
        with ExitStack() as stack:
            transactions: Any = self._database.writing
            if settings.strict:  # one transaction, so that stopping at a bad record changes nothing
                transactions = partial(nullcontext, stack.enter_context(self._database.writing()))
            addition = Addition(transactions, stored, Replacing.ANY if replace else Replacing.SAME_FILE)
            addition.add(inputs, settings)
            if prune:
                with transactions() as connection:
                    addition.counts["pruned"] = maintenance.prune(connection)
        return Added(**addition.counts)

    @public
    def add_if_new(self, id: str, text: Any, *, fields: Mapping[str, Any] | None = None) -> Match | None:
        """Return the best stored match of a document, or else store the document and return None.

        The check and the insertion are one transaction, so among threads and processes that offer the same page,
        exactly one gets None. A stored document survives the death of the process once this has returned.

        Args:
            id: The document's id, such as its URL. If another text has that id, this one is stored as `ID#2`.
            text: The text. A chat, a vector, or a `Document` from `dedup.read` will do as well.
            fields: The document's values of the index's `match_field`, by name.

        Returns:
            The stored document that scores best at the index's threshold or above, or None if there was none.

        Raises:
            UsageError: The id, the text or a field is of the wrong kind.
            DedupError: The index cannot be written, or another writer held it for longer than `wait`.

        Example:
            >>> with dedup.Index("seen.db") as index:
            ...     print(index.add_if_new("/ferry", "The ferry leaves at nine from the north pier."))
            ...     print(index.add_if_new("/ferry?print", "The ferry leaves at nine from the north pier!"))
            None
            Match(id='/ferry', score=1.0)
        """
        quick = self._one_at_a_time = self._one_at_a_time or self._quick_route()
        settings = quick.settings if quick else self._stored().settings
        source = OneDocument(id, text, fields, settings.match_field)
        if quick and isinstance(text, str | Document) and not isinstance(text, VectorDocument):
            try:
                return quick.add_if_new(source.as_batch())
            except SettingsChanged:
                self._one_at_a_time = None
        inputs = Documents([source])
        if gets_vectors_first(self._database, self._options, inputs):
            plan_for_vectors(self._database, self._options, inputs, self._stored())
        options: Options = {**self._run_options, "strict": True}
        for removal in clean(inputs, against=self, update=True, keep="first", **options).removed:
            return make_match((removal.duplicate_of, removal.duplicate_at), removal.score)
        return None

    @public
    def remove(self, *ids: str) -> None:
        """Remove documents from the index.

        Args:
            *ids: The ids of the documents.

        Raises:
            UsageError: An id is unknown. Nothing is removed then.
            DedupError: The index cannot be written, or another writer held it for longer than `wait`.

        Example:
            >>> with dedup.Index("drafts.db") as index:
            ...     _ = index.add({"old": "The first draft.", "new": "The second draft."})
            ...     index.remove("old")
            ...     [document.id for document in index]
            ['new']
        """
        with self._database.writing() as connection:
            maintenance.remove(connection, {self._number(connection, document_id) for document_id in ids})

    @public
    def similar(
        self,
        text: Any = None,
        top: int = 10,
        *,
        id: str | None = None,
        threshold: float | None = None,
        measure: Measure | None = None,
        **options: Unpack[RareOptions],
    ) -> list[Match]:
        """Find the stored documents that are most like one query. `dedup.similar` takes many queries.

        Args:
            text: A text or a vector.
            top: The most matches to return.
            id: In place of `text`, the id of a stored document. It is not listed as its own match.
            threshold: The least score to list. By default there is none.
            measure: Another measure than the index's own, such as "containment" to trace an excerpt.
            **options: The other options of `dedup.similar`, such as `method="exact"` to score every document.

        Returns:
            A list of `Match(id, score)`, best first. The scores are exact.

        Raises:
            UsageError: There is not exactly one query, the id is unknown, or an option conflicts with the index.

        Example:
            >>> with dedup.Index("timetable.db", shingle=2) as index:
            ...     _ = index.add({"ferry": "the ferry leaves at nine", "bus": "the bus leaves at ten"})
            ...     index.similar("the ferry leaves at ten", top=1)
            [Match(id='ferry', score=0.6)]
        """
        is_one = isinstance(text, str) or (np.ndim(text) == 1 and np.asarray(text).dtype.kind in "biuf")
        if not (is_one if id is None else text is None):
            raise UsageError("give one text, vector or id; dedup.similar(queries, against=index) takes many queries")
        queries = None if text is None else [text]
        asked: Any = {**self._run_options, "threshold": threshold, "measure": measure, **options}
        return next(similar(queries, against=self, id=id, top=top, **asked)).matches

    @public
    def minhash(self, id: str) -> "LeanMinHash":
        """Return the MinHash signature of a stored document, for use with datasketch.

        Args:
            id: The document's id.

        Returns:
            A `datasketch.LeanMinHash`.

        Raises:
            UsageError: The id is unknown, or the index is one for vectors.

        Example:
            >>> with dedup.Index("signatures.db") as index:
            ...     _ = index.add({"a": "Soda bread needs no yeast.", "b": "SODA BREAD NEEDS NO YEAST"})
            ...     index.minhash("a").jaccard(index.minhash("b"))
            1.0
        """
        from datasketch import LeanMinHash

        if not self._stored().serves("jaccard"):
            raise UsageError(f"{self.path} was built for vectors, so it has no MinHash signatures")
        with self._database.reading() as connection:
            statement = select(contents.c.signature).where(contents.c.number == self._number(connection, id))
            values = np.frombuffer(connection.execute(statement).scalar_one(), np.uint32)
            return LeanMinHash(
                seed=StoredSettings.load(connection).values["seed"], hashvalues=values, scheme="affine32"
            )

    @public
    def retune(
        self,
        *,
        threshold: float | None = None,
        recall: float | None = None,
        bands: int | None = None,
        rows: int | None = None,
        permutations: int | None = None,
        radius: float | None = None,
        amplify: str | None = None,
        width: float | None = None,
    ) -> None:
        """Make new bands, for another threshold or recall. The inputs are not needed.

        With no argument, an index for vectors gets the bands that suit the documents which it has now.

        Args:
            threshold: The least similarity that the bands are to find.
            recall: The share of the pairs at the threshold that they are to find.
            bands: The number of bands, if it is not to be chosen from the threshold and the recall.
            rows: The number of signature values in a band, likewise.
            permutations: The length of a MinHash signature.
            radius: In place of `threshold`, the greatest distance under "euclidean" or "hamming".
            amplify: In place of `bands` and `rows`, steps such as "and:4,or:16".
            width: The width of a bucket under "euclidean".

        Raises:
            UsageError: Nothing was asked for, or an argument is wrong.
            DedupError: The index cannot be written, or another writer held it for longer than `wait`.

        Example:
            >>> with dedup.Index("loose.db") as index:
            ...     index.retune(threshold=0.6)
            ...     index.info().settings["threshold"]
            0.6
        """
        asked = Options(threshold=threshold, recall=recall, bands=bands, rows=rows, permutations=permutations)
        asked |= Options(radius=radius, amplify=amplify, width=width)
        if not (given(asked) or self._stored().settings.by_vectors):
            raise UsageError(
                "say what to tune for: --threshold, --recall, --bands, --rows, --amplify or --permutations"
            )
        with self._database.writing() as connection:
            stored = StoredSettings.load(connection)
            settings = Settings.of(stored.retuned(asked | self._run_options))
            if settings.by_vectors:
                settings = Settings.of(stored.retuned(asked | self._run_options, anew=True))
                settings = plan_bands_again(connection, settings)
            maintenance.retune(connection, StoredSettings.of(settings, stored.passages), settings.threads)

    @public
    def info(self, *, verify: bool = False) -> IndexInfo:
        """Describe the index.

        Args:
            verify: Also check everything that is stored against the stored texts.

        Returns:
            `IndexInfo`, with the number of documents, the format version and the settings.

        Raises:
            DedupError: `verify` found damage, which the message names.

        Example:
            >>> with dedup.Index("empty.db") as index:
            ...     index.info(verify=True).documents
            0
        """
        with self._database.reading() as connection:
            if verify:
                maintenance.verify(connection, self.path, Settings.of(self._run_options).threads)
            stored = StoredSettings.load(connection)
            settings = stored.values | {"ignored_shingles": len(stored.ignored) // 8}
            settings.pop("embed_probe", None)
            return IndexInfo(read_property(connection, "documents"), format_version(connection), settings)

    def close(self) -> None:
        """Close the file, as leaving a `with` block does. Every change is already saved."""
        self._one_at_a_time = None
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        """Close the index. One that was just created is deleted if an error leaves it empty."""
        unused = False
        try:
            unused = bool(failure) and self._database.is_new and not len(self)
        finally:
            self._database.discard() if unused else self.close()

    def __len__(self) -> int:
        return self.info().documents

    def __contains__(self, id: object) -> bool:
        with self._database.reading() as connection:
            return number_of(connection, str(id)) is not None

    def __iter__(self) -> Iterator[Document]:
        """Yield each `Document`, in the order in which they were added."""
        return iter(self._as_documents())

    def __repr__(self) -> str:
        return f"dedup.Index({self.path!r})"

    def _as_documents(self) -> Documents:
        return Documents([IndexSource(self._database)], arguments=[self.path])

    def _stored(self) -> StoredSettings:
        with self._database.reading() as connection:
            return StoredSettings.load(connection)

    def _quick_route(self) -> OneAtATime | None:
        """Return the quick way to run `add_if_new`, or None if these settings need all the steps of `clean`."""
        index = IndexSource(self._database)
        settings = Settings.of(index.stored.retuned(self._run_options))
        if not settings.uses_bands or settings.banding.needs_signatures or (settings.ignore_common and not index.size):
            return None
        return OneAtATime(index)

    def _number(self, connection: Connection, document_id: str) -> int:
        number = number_of(connection, str(document_id))
        if number is None:
            raise UsageError(f"{self.path} has no document with the id {document_id!r}")
        return number
