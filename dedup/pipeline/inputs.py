"""Turns what a caller passes into open documents and checked settings."""

import glob
import inspect
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from dedup.core.calls import public
from dedup.core.errors import DedupError, Problem, UsageError
from dedup.core.memory import parse_size
from dedup.core.monitor import monitor
from dedup.core.presets import with_symmetric_preset
from dedup.core.redaction import redacted
from dedup.core.settings import Options, Settings
from dedup.formats.batches import Documents, report
from dedup.formats.detect import source_for
from dedup.formats.discovery import as_local, find_files, names_of
from dedup.formats.encoding import checked_encoding
from dedup.formats.files import FileSource, InputFile, LocalFile, is_url
from dedup.formats.memory import MemorySource
from dedup.formats.paths import is_windows_device
from dedup.formats.registry import BY_SUFFIX, FORMATS
from dedup.formats.roles import Role, assets_of_mirrors, roles_of
from dedup.formats.source import ReadOptions, Source
from dedup.index.header import belongs_to_index, is_index

if TYPE_CHECKING:
    from dedup.index.source import IndexSource

PathName = str | os.PathLike[str]
DocumentsLike = Documents | PathName | Mapping[Any, Any] | Iterable[Any]


@public
def read(
    *paths: PathName | Iterable[PathName],
    urls: PathName | Iterable[PathName] | None = None,
    per_host: int | None = None,
    timeout: float | None = None,
    ignore_robots: bool = False,
    text_field: str | Sequence[str] | None = None,
    id_field: str | None = None,
    vector_field: str | None = None,
    html_field: str | None = None,
    all_text: bool = False,
    ocr: bool = False,
    ocr_language: str | None = None,
    input_format: str | None = None,
    lines: bool = False,
    encoding: str | None = None,
    delimiter: str | None = None,
    no_header: bool = False,
    include: str | Sequence[str] | None = None,
    exclude: str | Sequence[str] | None = None,
    max_size: int | str | None = None,
    max_nesting: int | None = None,
    max_depth: int | None = None,
    max_seconds: float | None = None,
) -> Documents:
    """Open documents in files, for the other functions or to iterate over. Nothing is parsed until it is used.

    Args:
        *paths: Files, folders, globs, archives, URLs, indexes, or "-" for standard input.
        urls: The path or URL of a list of URLs or of a sitemap, or several. Their pages are fetched at once, by this
            call, and follow the documents of `paths`. A page's id is its URL after redirects.
        per_host: The most requests at a time to one host of `urls`, 4 by default.
        timeout: The seconds for which such a host may be silent, 20 by default.
        ignore_robots: Also fetch the pages that a site's robots.txt forbids.
        text_field: The field or column with the text, as in "meta.body". Several are joined by a line break.
        id_field: The field with the id. Fields, formats and encodings are detected when they are not named.
        vector_field: The field with a list of numbers to compare.
        html_field: The field with the text as HTML.
        all_text: Take all that a web page shows, not only its main content.
        ocr: Recognise the text of scanned pages and of image files. This needs the extra `ocr`.
        ocr_language: Recognise it with the program Tesseract in this language, such as "rus". This implies `ocr`.
        input_format: A format such as "jsonl", "csv" or "warc".
        lines: Read each line as a document.
        encoding: An encoding such as "cp1252".
        delimiter: The character between a table's cells, or "tab".
        no_header: A table has no header, so its columns are named "1", "2" and so on.
        include: Globs for the only files to read in folders and archives.
        exclude: Globs for the files and folders to leave out.
        max_size: The most bytes of one document after decompression, as a number or as "256MB".
        max_nesting: The most archives within archives.
        max_depth: The deepest nesting of JSON, HTML or XML.
        max_seconds: The most processor time for extracting one document.

    Returns:
        `Documents`. Iterating over them gives each `Document(id, text, at)`.

    Raises:
        UsageError: A path does not exist, or an option is wrong.
        DedupError: A sitemap cannot be fetched, or `urls` is the only input and gives no page.

    Example:
        >>> _ = pathlib.Path("notes.csv").write_text("key,note\\nn1,Buy flour.\\n")
        >>> list(dedup.read("notes.csv", text_field="note", id_field="key"))
        [Document(id='n1', text='Buy flour.', at='notes.csv:1')]
    """
    if html_field and text_field:
        raise UsageError("choose --text-field or --html-field, not both")
    options = ReadOptions(
        text_fields=_several(html_field or text_field),
        id_field=id_field,
        vector_field=vector_field,
        input_format=_checked_format(input_format, lines),
        encoding=None if encoding is None else checked_encoding(encoding),
        delimiter=_checked_delimiter(delimiter),
        no_header=bool(no_header),
        text_is_html=bool(html_field),
        all_text=bool(all_text),
        ocr=bool(ocr or ocr_language),
        ocr_language=ocr_language or None,
        include=_several(include),
        exclude=_several(exclude),
        max_size=None if max_size is None else parse_size(max_size, "--max-size"),
        max_nesting=max_nesting,
        max_depth=max_depth,
        max_seconds=max_seconds,
    )
    if options.ocr:
        from dedup.formats.extraction.ocr import Ocr

        Ocr(options.ocr_language).check_installed()
    for name in ("max_size", "max_nesting", "max_depth", "max_seconds"):
        limit, kinds = getattr(options, name), (int, float) if name == "max_seconds" else int
        if limit is not None and not (isinstance(limit, kinds) and limit > 0):
            raise UsageError(f"--{name.replace('_', '-')} must be a number above 0, not {limit!r}")
    given = _names_in(paths)
    arguments = list(dict.fromkeys(name for argument in given for name in _indexes_at(argument) or [argument]))
    problems: list[Problem] = []
    sources: dict[object, Source] = {}
    companions: list[InputFile] = []
    for are_indexes, run in groupby(arguments, lambda name: not is_windows_device(name) and is_index(name)):
        names = list(run)
        found = map(_open_index, names) if are_indexes else _file_sources(names, problems, companions, options)
        for source in found:
            sources.setdefault(identity_of(source), source)
    files = [source for source in sources.values() if isinstance(source, FileSource)]
    if not all(file.holds_records for file in files):
        named = set(map(redacted, arguments))
        for file in files:
            file.is_incidental = file.name not in named
    if locations := _names_in([] if urls is None else [urls]):
        from dedup.formats.sites.fetcher import Manners
        from dedup.formats.sites.urls import fetch_pages

        manners = {"per_host": per_host, "timeout": timeout, "ignore_robots": ignore_robots}
        for page in fetch_pages(locations, Manners.of(manners), options, problems):
            sources.setdefault(identity_of(page), page)
        if not sources:
            report(problems, strict=False)
            raise DedupError(f"--urls {', '.join(locations)} gives no page that can be fetched")
        arguments += locations
    return Documents(list(sources.values()), options, problems, list(map(redacted, arguments)), companions)


_WHAT_TO_READ = ("paths", "urls", "per_host", "timeout", "ignore_robots")
READING_OPTIONS = tuple(name for name in inspect.signature(read).parameters if name not in _WHAT_TO_READ)


def _names_in(arguments: Iterable[PathName | Iterable[PathName]]) -> list[str]:
    lists = ([each] if isinstance(each, str | bytes | os.PathLike) else each for each in arguments)
    return [os.fsdecode(name) for names in lists for name in names]


def _indexes_at(argument: str) -> list[str]:
    """Return the indexes behind a file:// URL, or behind a glob that matches nothing else."""
    path = as_local(argument)
    if is_url(path) or is_windows_device(path) or (path == argument and os.path.lexists(path)):
        return []
    matches = partial(glob.iglob, glob.escape(path) if os.path.lexists(path) else path, recursive=True)
    return sorted(filter(is_index, matches())) if all(map(belongs_to_index, matches())) else []


def _several(names: str | Sequence[str] | None) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(dict.fromkeys(names or ()))


def _checked_format(name: str | None, lines: bool) -> str | None:
    """Return the name of the format that the caller asked for, by its name or by its extension."""
    if name is None:
        return "lines" if lines else None
    found = name.lower() if name.lower() in FORMATS else BY_SUFFIX.get(f".{name.lower().lstrip('.')}")
    if found is None:
        raise UsageError(f"--input-format must be one of {', '.join(FORMATS)}, not {name!r}")
    if lines and found != "lines":
        raise UsageError("choose --lines or --input-format, not both")
    return found


def _checked_delimiter(delimiter: str | None) -> str | None:
    delimiter = "\t" if delimiter in ("tab", "\\t") else delimiter
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise UsageError(f"--delimiter must be one character or the word tab, not {delimiter!r}")
    return delimiter


def take_reading_options(options: dict[str, Any]) -> dict[str, Any]:
    """Remove the options of `read` from a caller's options, and return those that have a value."""
    taken = {name: options.pop(name) for name in READING_OPTIONS if name in options}
    return {name: value for name, value in taken.items() if value is not None}


def as_documents(documents: DocumentsLike, **reading: Any) -> Documents:
    """Open whatever a caller passed as documents, with these options of `read`.

    A lone string is a path. Strings in a list are texts, and `Path`s in a list are paths.
    """
    if isinstance(documents, Documents):
        return documents
    if hasattr(documents, "_as_documents"):  # a `dedup.Index`
        return cast(Documents, documents._as_documents())
    if isinstance(documents, str) and _is_text(documents):
        raise UsageError("a lone string is taken as a path, and there is no such file; put a text in a list")
    if is_in_files(documents):
        return read(cast(Any, documents), **reading)
    if _is_array_of_numbers(documents):
        from dedup.formats.vectors import ArraySource

        return Documents([ArraySource(documents)])
    options = read(**reading).options
    if _is_frame(documents):
        from dedup.formats.tables.frames import frame_source

        return Documents([frame_source(documents, options)], options)
    return Documents([MemorySource(cast(Iterable[Any], documents), options)], options)


def is_in_files(documents: object) -> bool:
    """Tell whether a caller's documents are named by paths or are open already, as against held in memory."""
    if isinstance(documents, list | tuple):
        return bool(documents) and all(isinstance(item, os.PathLike) for item in documents)
    return isinstance(documents, Documents | str | os.PathLike) or hasattr(documents, "_as_documents")


def _is_frame(documents: object) -> bool:
    """Tell whether this is a table or a column of pandas, Polars, Arrow or Hugging Face."""
    is_dataset = hasattr(documents, "with_format") and hasattr(documents, "select")
    signs = ("__arrow_c_stream__", "__arrow_c_array__", "iloc", "collect_schema")
    return is_dataset or any(hasattr(type(documents), sign) for sign in signs)


def as_against(
    against: DocumentsLike, text_field: str | Sequence[str] | None, id_field: str | None, /, **reading: Any
) -> Documents:
    """Open the other side of a comparison. It is read as the input is, except for the fields that are named here."""
    if isinstance(against, Documents) and (text_field or id_field):
        raise UsageError("against is open already; pass its text_field and id_field to dedup.read")
    if text_field:
        reading |= {"text_field": text_field, "html_field": None}
    return as_documents(against, **reading | ({"id_field": id_field} if id_field else {}))


def as_inputs(documents: DocumentsLike, reading: Mapping[str, Any]) -> Documents:
    """Open the documents of a job with the options of `read` that its caller gave."""
    if reading and isinstance(documents, Documents):
        raise UsageError(f"the documents are open already; pass {min(reading)} to dedup.read")
    return as_documents(documents, **reading)


def _is_text(string: str) -> bool:
    if len(string) > 1000 or "\n" in string or "\0" in string:
        return True
    return len(string.split()) > 3 and not ({*string} & {*"/*["} or os.path.lexists(string))


def as_template(template: DocumentsLike | None) -> Documents:
    """Open a template. A lone string of several words is the text itself, unless a file has that name."""
    if isinstance(template, str) and len(template.split()) > 1 and not os.path.exists(template):
        template = [template]
    return as_documents([] if template is None else template)


def _is_array_of_numbers(documents: object) -> bool:
    """Tell whether this is a matrix of any library that NumPy can read, or one vector of NumPy's own."""
    if isinstance(documents, np.ndarray):
        return documents.dtype.kind not in "OSUT"
    return hasattr(documents, "__array__") and getattr(documents, "ndim", 0) == 2 and not hasattr(documents, "columns")


def rereadable(documents: Documents) -> Documents:
    """Return documents that can be read twice. An iterator among them becomes a list."""
    for source in documents.sources:
        if isinstance(source, MemorySource) and source.size is None:
            # Vectors are copied as they come, since an iterator may fill one buffer again and again.
            is_bare = source.holds_vectors and not source.holds_records
            listed = MemorySource(list(documents)) if is_bare else source.listed()
            return replace(documents, sources=[listed])
    return documents


def as_index(source: Source) -> "IndexSource | None":
    """Return the source if it is an index. `isinstance` would import SQLAlchemy, which is slow."""
    return cast("IndexSource", source) if hasattr(source, "database") else None


def identity_of(source: Source) -> object:
    """Return a value that is equal for two sources that read the same file."""
    if as_index(source):
        return os.path.realpath(source.name)
    return source.file.identity if isinstance(source, FileSource) else source


def settings_for(options: Options, *sides: Documents | None) -> Settings:
    """Return the settings for some options, completed by those that an index among the documents has stored."""
    if misplaced := options.keys() & {*READING_OPTIONS, *_WHAT_TO_READ[1:]}:
        raise TypeError(f"unknown option here; pass the documents as dedup.read(path, {min(misplaced)}=...)")
    options = with_symmetric_preset(options)
    indexes = [index for side in sides if side for source in side.sources if (index := as_index(source))]
    if not indexes:
        return Settings.of(options)
    completed = [index.stored.for_search(index.name, options) for index in indexes]
    for index in indexes[1:]:
        index.stored.check_hashes_like(index.name, indexes[0].stored, indexes[0].name)
    return Settings.of(completed[0])


def _file_sources(
    arguments: list[str], problems: list[Problem], companions: list[InputFile], options: ReadOptions
) -> Iterator[Source]:
    """Yield a source for each file with documents, and add to `companions`. A file that was named is always read."""
    files, named = find_files(arguments, problems, options), set(map(redacted, arguments))
    names = names_of(files)
    roles = roles_of(names.values()) | assets_of_mirrors(names.values(), options)
    for file in files:
        role = None if file.name in named else roles.get(names.get(file, ""))
        if role is Role.COMPANION:
            companions.append(file)
            monitor().note("A data set's markers, manifests and README are no documents; name one to read it.")
        elif role is Role.ASSET:
            companions.append(file)
            monitor().summary.assets += 1
        elif role is Role.LEFTOVER:
            monitor().note(
                "Leftovers such as Spark's _temporary and Hugging Face's caches are neither read nor copied."
            )
        elif isinstance(file, LocalFile) and belongs_to_index(file.path):
            if not file.base:
                raise UsageError(f"{file.name} is an index, which cannot be read from a pipe; give its path")
            monitor().note("An index inside a folder is passed over; name it to read it.")
        else:
            yield source_for(file, options)


def _open_index(path: str) -> Source:
    from dedup.index.database import Database
    from dedup.index.source import IndexSource

    return IndexSource(Database(path))
