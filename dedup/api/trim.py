"""`trim`: the corpus without its repeated lines, paragraphs or spans, and where the first copy of each is."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, TypedDict, Unpack

from dedup.api.outputs import check_targets, log_path, write_log
from dedup.core.calls import public
from dedup.core.parallel import in_background
from dedup.core.results import Cut, Trimmed
from dedup.core.settings import check_choice, check_integer
from dedup.formats.atomic import staged
from dedup.formats.discovery import as_local
from dedup.formats.output import Output, names_json_lines
from dedup.formats.rewriting.edits import TextCuts
from dedup.pipeline.inputs import READING_OPTIONS, DocumentsLike, PathName
from dedup.pipeline.plan import plan_trim
from dedup.pipeline.resources import limit_threads
from dedup.pipeline.trimming import find_cuts, remaining_texts
from dedup.search.repeats import By, Trimming

_LINE_WORDS, _SPAN_WORDS, _MOST_WORDS = 10, 50, 1_000_000


class TrimOptions(TypedDict, total=False):
    """The keyword arguments of `trim` that are not in its signature, besides those of `read`."""

    ignore_accents: bool | None
    against_text_field: str | Sequence[str] | None
    against_id_field: str | None
    workers: int | None
    strict: bool | None
    scheduler: str | None
    client: Any
    work_dir: PathName | None
    memory: int | str | None


@public
def trim(
    documents: DocumentsLike,
    output: PathName | None = None,
    *,
    by: By = "line",
    min_words: int | None = None,
    text_field: str | None = None,
    id_field: str | None = None,
    against: DocumentsLike | None = None,
    removed: PathName | None = None,
    overwrite: bool = False,
    compression_level: int | None = None,
    **options: Unpack[TrimOptions],
) -> Trimmed:
    """Cut repeated text out of documents, and keep its first occurrence. The inputs are never changed.

    Text is compared by its words, so case, spacing and punctuation do not count.

    Args:
        documents: Texts, a mapping of ids to texts, records, a data frame, a path or `dedup.read(...)`.
        output: A file or folder for the records, of which only the text changes. By default nothing is written.
        by: Cut each "line" or "paragraph" that equals an earlier one, or each "span" of words that occurs earlier.
        min_words: The fewest words of a repeat that is cut. By default 10, and for spans 50.
        text_field: The field or column with the text. By default it is detected.
        id_field: The field or column with the id.
        against: Reference documents. They are never changed, and what they have is cut from every input.
        removed: A file for the log of the cuts. By default it lies beside `output`.
        overwrite: Replace `output` and the log if they exist.
        compression_level: From 1, the fastest, to 9 for gzip or 22 for zstd. By default a fast one.
        **options: The command's other options, with underscores for hyphens; see docs/reference.md.

    Returns:
        `Trimmed`, with the `texts` that are left, and a `Cut` for each piece of text that was taken out.

    Raises:
        UsageError: An argument is wrong, or the records cannot be rewritten in this form.
        DedupError: The job failed. No output was written.

    Example:
        >>> trimmed = dedup.trim({"a": "We use cookies.\\nSoup", "b": "WE USE COOKIES!\\nBread"}, min_words=3)
        >>> trimmed.texts
        ['We use cookies.\\nSoup', 'Bread']
        >>> trimmed.cuts
        [Cut(id='b', at='b', start=0, end=16, duplicate_of='a', duplicate_at='a')]
    """
    check_choice("by", by, By)
    check_integer("min-words", min_words, 1, _MOST_WORDS)
    if unknown := options.keys() - TrimOptions.__annotations__.keys() - set(READING_OPTIONS):
        raise TypeError(f"trim has no option {min(unknown)!r}")
    plan = limit_threads(plan_trim(documents, against, {"text_field": text_field, "id_field": id_field, **options}))
    if output is not None and not names_json_lines(os.fspath(output)):
        plan = plan.with_whole_units()
    words = int(min_words or (_SPAN_WORDS if by == "span" else _LINE_WORDS))
    trimming, threads = Trimming(by, words, bool(plan.settings.ignore_accents)), plan.settings.threads
    target = None if output is None else Output(as_local(os.fspath(output)), plan.inputs, threads, compression_level)
    log = log_path(removed, target)
    check_targets(target, log, plan, overwrite)
    if target:
        target.check_editable(TextCuts)
    if plan.placement:
        from dedup.distributed import trim as in_tasks

        return in_tasks.trim(plan, trimming, target, log)

    found, inputs = find_cuts(plan, trimming), plan.inputs
    is_concurrent = threads > 1 and target is not None and not target.is_stream
    with ExitStack() as commit, in_background(is_concurrent) as start:
        if log:
            start(partial(write_log, found.log_rows(), commit.enter_context(staged(log)), log, threads))
        if target:
            emptied = found.emptied()
            kept = len(found.catalog) - found.first_input - sum(map(len, emptied.values()))
            target.with_edits(found.edits).write(emptied, kept, commit)
    return Trimmed(
        lambda: [Cut(**row) for row in found.log_rows()], lambda: remaining_texts(inputs, found.first_input, found.cuts)
    )
