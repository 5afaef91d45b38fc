"""`align` and `check`: copied passages and their sources."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any, Literal

from dedup.core.calls import public
from dedup.core.errors import Problem, UsageError
from dedup.core.monitor import monitor
from dedup.core.settings import Settings, check_choice, model_name
from dedup.core.tables import Results
from dedup.features.stems import stemmer
from dedup.formats.batches import Documents, each_document, map_batches
from dedup.passages import exclusions
from dedup.passages.alignment import Aligner, passage_of
from dedup.passages.grouping import STANDARDS
from dedup.passages.layout import Layout
from dedup.passages.prose import Prose
from dedup.passages.results import Checked, Passage, SourceText
from dedup.passages.rings import find_rings
from dedup.passages.submission import Counting, Source, Submission
from dedup.pipeline import check_sources
from dedup.pipeline.authors import Authors, Authorship, Entry
from dedup.pipeline.cautions import give_cautions
from dedup.pipeline.inputs import (
    DocumentsLike,
    PathName,
    as_against,
    as_inputs,
    as_template,
    rereadable,
    take_reading_options,
)

if TYPE_CHECKING:
    from dedup.pipeline.check_meaning import Finding

Sensitivity = Literal["low", "normal", "high"]
_Shared = dict[tuple[int, int], int]  # from the rows of two submissions to the words that the first has from the second
_LINK_SHARE, _LINK_WORDS = 0.1, 100  # a document must share either with another for the two to be linked in a ring


@public
def align(text: str, source: str, *, sensitivity: Sensitivity = "normal", stem: str | None = None) -> list[Passage]:
    """Find the passages of a text that come from one source, verbatim or reworded.

    Args:
        text: The text that may have copied.
        source: The text that it may have copied from.
        sensitivity: "low", "normal" or "high". A higher one finds shorter and looser passages.
        stem: The language in which words are reduced to their stems. By default it is detected.

    Returns:
        Each `Passage(start, end, source_start, source_end, kind)`, in the order of `text`, where no two overlap.

    Raises:
        UsageError: A text is no string, or an option is wrong.

    Example:
        >>> source = "Tide mills stored seawater behind a sluice at flood, then ground barley while the pond drained."
        >>> [(passage.start, passage.kind) for passage in dedup.align("In short: " + source, source)]
        [(10, 'verbatim')]
    """
    for name, value in (("text", text), ("source", source)):
        if not isinstance(value, str):
            raise UsageError(f"{name} must be a string, not {type(value).__name__}")
    aligner, own = _aligning(sensitivity, stem)(Prose(source)), Prose(text)
    return Results(passage_of(span, own, aligner.source) for span in aligner.spans(own))


@public
def check(
    documents: DocumentsLike,
    *,
    against: DocumentsLike | None = None,
    each_other: bool = False,
    text_field: str | Sequence[str] | None = None,
    id_field: str | None = None,
    against_text_field: str | Sequence[str] | None = None,
    against_id_field: str | None = None,
    template: DocumentsLike | None = None,
    ignore_common: float | None = None,
    count_quotes: bool = False,
    count_references: bool = False,
    ignore_quotes: bool = False,
    ignore_references: bool = False,
    author_folder: bool = False,
    author_field: str | None = None,
    sensitivity: Sensitivity | None = None,
    stem: str | None = None,
    embed: PathName | None = None,
    html: PathName | None = None,
    workers: int | None = None,
    strict: bool = False,
    **options: Any,
) -> list[Checked]:
    """Find the passages that each document shares with the others, or with some sources.

    Marked quotations, reference entries, cover sheets, running heads and LaTeX preambles do not count. In a download
    from Moodle, Canvas, Blackboard or Brightspace, no student is compared with their own work.

    Args:
        documents: Texts, a mapping of ids to texts, records, a data frame, a path or `dedup.read(...)`.
        against: Sources to compare with, in place of the other documents. An `Index` will do.
        each_other: With `against`, also compare the documents with each other.
        text_field: The field or column with the text. By default it is detected.
        id_field: The field or column with the id.
        against_text_field: The text field of `against`, if it differs.
        against_id_field: The id field of `against`, if it differs.
        template: Text that was handed out, such as the assignment. It counts in no share.
        ignore_common: Leave out text that more than this share of the documents have; 0.5 by default, 1 for none.
        count_quotes: Count marked quotations like any other text.
        count_references: Count reference entries like any other text.
        ignore_quotes: Leave out marked quotations, which is the default.
        ignore_references: Leave out reference entries, which is the default.
        author_folder: Take the documents in one folder as one writer's, and do not compare them.
        author_field: The field that names each document's writer.
        sensitivity: "low", "normal" (the default) or "high". A higher one finds shorter and looser passages.
        stem: The language in which words are reduced to their stems. By default it is detected.
        embed: A sentence-embedding model, by its name or folder, with which to find translations and paraphrases too.
            Translations count as `copied`. Paraphrases are weaker evidence, and have the share `paraphrased`.
        html: A file for a report that shows each passage beside its source.
        workers: The number of threads. By default all cores are used.
        strict: Raise an error at the first unreadable record, in place of a warning.
        **options: The other options of `dedup.read`, such as `ocr=True` for scans.

    Returns:
        A `Checked` for each document, in input order, with the share that is `copied` and its `sources`.

    Raises:
        UsageError: An argument is wrong, or the documents cannot be read in this form.
        DedupError: The job failed.

    Example:
        >>> source = "Tide mills stored seawater behind a sluice at flood, then ground barley while the pond drained."
        >>> [essay] = dedup.check({"essay": source}, against={"book": source})
        >>> essay.copied, essay.sources[0].id
        (1.0, 'book')
    """
    settings = Settings(workers=workers, strict=bool(strict))
    aligner_for = _aligning(sensitivity or "normal", stem)
    authorship, share = Authorship(author_folder, author_field), 0.5 if ignore_common is None else ignore_common
    if not (isinstance(share, int | float) and 0 < share <= 1):
        raise UsageError(f"--ignore-common must be a share above 0 and at most 1, not {share!r}")
    if (count_quotes and ignore_quotes) or (count_references and ignore_references):
        kind = "quotes" if count_quotes and ignore_quotes else "references"
        raise UsageError(f"give --count-{kind} or --ignore-{kind}, not both")
    options |= {"text_field": text_field, "id_field": id_field}
    reading = take_reading_options(options)
    if options:
        raise TypeError(f"unknown option {min(options)!r}")
    inputs, templates = as_inputs(documents, reading), as_template(template)
    archive = None
    if against is not None and against is not documents:
        archive = rereadable(as_against(against, against_text_field, against_id_field, **reading))
    elif against_text_field or against_id_field:
        raise UsageError("--against-text-field and --against-id-field need --against")
    if html is not None:
        from dedup.report.pages import check_report_target

        check_report_target(os.fspath(html), [side for side in (inputs, archive, templates) if side])
    if embed is not None:
        from dedup.features.embedding import embedder

        model = embedder(model_name(embed))  # a wrong name fails before any work is done

    # A template that cannot be read would change every share.
    given = exclusions.Template([Prose(one.text) for one in each_document(templates, replace(settings, strict=True))])
    entries, submissions, receipts, problems = _read(inputs, authorship, settings)
    authors = Authors(entries, receipts)
    common = exclusions.common_words([submission.prose for submission in submissions], authors.numbers, share)
    for submission, words in zip(submissions, common, strict=True):
        submission.exclude(given.words_in(submission.prose), words, Counting(count_quotes, count_references))
    texts = [submission.sought_texts() for submission in submissions]

    whole = sensitivity == "high"
    sources = check_sources.sources_for(entries, texts, archive, each_other, authors, authorship, settings, whole)
    prepare = partial(_prepare, submissions, authors, aligner_for, html is not None)
    with closing(sources):
        shared = _align_all(submissions, sources, prepare)
    if embed is not None and submissions:
        from dedup.features.vector_cache import VectorCache
        from dedup.pipeline.check_meaning import MeaningSearch

        with closing(VectorCache(model, settings.threads)) as vectors:
            search = MeaningSearch(submissions, authors, vectors, sensitivity or "normal", share)
            findings = list(search.against(archive, authorship, settings, each_other)) if archive else []
            findings += search.among(entries) if archive is None or each_other else []
        shared |= _add_all(submissions, findings, prepare)

    linking = [min(_LINK_WORDS, _LINK_SHARE * submission.words) for submission in submissions]
    rings = find_rings(len(submissions), [pair for pair, words in shared.items() if words >= linking[pair[0]]])
    ring_of = {member: number for number, ring in enumerate(rings, 1) for member in ring.members}
    results = [
        replace(one.result(entry.id, entry.at), ring=ring_of.get(row), author=authors.names[row], unchecked=entry.thin)
        for row, (entry, one) in enumerate(zip(entries, submissions, strict=True))
    ]
    warnings = give_cautions(entries, left_apart=archive is not None and not each_other and authors.has_uncompared)
    if html is not None:
        from dedup.report.check_data import write_report

        shown = [submission.texts() for submission in submissions]
        write_report(
            os.fspath(html), results, shown, rings, problems, archive, each_other, sensitivity or "normal", warnings
        )
    return Results(results)


def _aligning(sensitivity: Sensitivity, stem: str | None) -> Callable[[Prose], Aligner]:
    check_choice("sensitivity", sensitivity, Sensitivity)
    if language := stem.lower() if stem else None:
        stemmer(language)  # refuses an unknown language before any work is done
    return partial(Aligner, standard=STANDARDS[sensitivity], language=language)


def _read(
    inputs: Documents, authorship: Authorship, settings: Settings
) -> tuple[list[Entry], list[Submission], list[Entry], list[Problem]]:
    """Return the documents as read and as checked, the receipts that hold no answer, and what could not be read."""
    entries, submissions, receipts = [], [], []
    problems, summary = list(inputs.problems), monitor().summary
    for batches, _ in map_batches(authorship.asking(inputs).with_regions(), lambda texts: None, settings):
        problems += [problem for batch in batches for problem in batch.problems]
        for entry in (entry for batch in batches for entry in authorship.entries(batch)):
            if entry.receipt and not entry.text:
                receipts.append(entry)
                continue
            entries.append(entry)
            submissions.append(Submission(Layout(entry.text, entry.regions)))
            summary.documents += 1
            summary.blank += not (submissions[-1].words or entry.thin)
    return entries, submissions, receipts, problems


def _prepare(
    submissions: Sequence[Submission],
    authors: Authors,
    aligner_for: Callable[[Prose], Aligner],
    keep_text: bool,
    entry: Entry,
) -> Source:
    """Return an entry as a source, reusing the work on it if it is one of the submissions."""
    own = authors.row_of(entry)
    if own is not None and submissions[own].layout.stored == entry.text:
        layout, prose = submissions[own].layout, submissions[own].prose
    else:
        layout = Layout(entry.text, entry.regions)
        prose = Prose(layout.seen)
    return Source(entry.id, entry.at, layout, aligner_for(prose), SourceText(entry.text * keep_text, own))


def _align_all(
    submissions: Sequence[Submission], sources: check_sources.Sources, prepare: Callable[[Entry], Source]
) -> _Shared:
    """Compare the submissions with their sources by their words."""
    shared: _Shared = {}
    for entry, for_counted, for_set_apart in sources:
        source = prepare(entry)
        # A class may share a reading list, and aligning every pair of its essays for that would take long.
        for row in [*for_counted, *(row for row in for_set_apart if submissions[row].gains_from(source))]:
            if (words := submissions[row].compare(source)) and (own := source.shown.row) is not None:
                shared[row, own] = max(words, shared.get((row, own), 0))
    return shared


def _add_all(
    submissions: Sequence[Submission], findings: Sequence["Finding"], prepare: Callable[[Entry], Source]
) -> _Shared:
    """Give the submissions what was found by meaning, all the translations before any paraphrase."""
    shared: _Shared = {}
    in_order = sorted(findings, key=lambda finding: finding.kind == "paraphrased")
    for entry, of_source in groupby(in_order, key=lambda finding: finding.source):
        source = prepare(entry)
        for _, row, kind, runs in of_source:
            if (words := submissions[row].add_runs(source, runs, kind)) and (own := source.shown.row) is not None:
                shared[row, own] = words
    return shared
