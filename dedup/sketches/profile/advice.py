"""Says in plain words what a profile means for the next run."""

import shlex
from collections.abc import Iterator, Mapping

from dedup.core.figures import fine_percent
from dedup.core.settings import Settings
from dedup.search.spill import IN_MEMORY
from dedup.sketches.profile.results import InputOverlap, Stats

_NOTABLE_BOILERPLATE = 0.1  # of the mean document
_MOST_OF_IT = 0.75
_NOTABLE_CONTAINMENT = 0.3
_CROWDED = 100  # collisions for each document
_NOTABLE_SPILL_BYTES = 100e6


def advise(stats: Stats, settings: Settings, common_parts: Mapping[float, float]) -> list[str]:
    """Return the sentences of advice. `common_parts` has the share of a document that each --ignore-common drops."""
    if stats.documents == 0:
        return ["There are no documents."]
    if stats.blank == stats.documents:
        return ["Every document is blank. Name the field that holds the text with --text-field."]
    return [
        *_on_blanks(stats),
        *_on_copies(stats),
        *_on_boilerplate(stats, common_parts),
        *_on_lengths(stats, settings),
        *_on_overlaps(stats.overlaps),
        *_on_cost(stats, settings),
    ]


def _on_blanks(stats: Stats) -> Iterator[str]:
    if stats.blank > stats.documents / 10:
        share = stats.blank / stats.documents
        yield f"{share:.0%} of the documents are blank and will match nothing. Check that --text-field is right."


def _on_copies(stats: Stats) -> Iterator[str]:
    copies = stats.documents - stats.blank - stats.distinct_documents
    if stats.majority:
        yield (
            f"One text makes up {stats.majority.documents / stats.documents:.0%} of the documents. If it is an error "
            "or login page, those pages need fetching again; `dedup clean` would keep one of them."
        )
    elif copies > stats.distinct_documents_error:
        count = f"About {copies:,}" if stats.distinct_documents_error else f"{copies:,}"
        yield (
            f"{count} of the documents ({fine_percent(copies / stats.documents)}) "
            f"{'is a copy' if copies == 1 else 'are copies'} at similarity 1. "
            "`dedup clean` removes copies and near-duplicates; --threshold 1 removes copies alone."
        )


def _on_boilerplate(stats: Stats, common_parts: Mapping[float, float]) -> Iterator[str]:
    most = max(common_parts.values(), default=0)
    if most >= _NOTABLE_BOILERPLATE and stats.boilerplate:
        # The highest share that does the job is the least likely to hide a large group of true duplicates.
        share = max(share for share, part in common_parts.items() if part >= _MOST_OF_IT * most)
        yield (
            f"About {common_parts[share]:.0%} of the average document is text that more than {share:.0%} of them have, "
            f"which can make unrelated ones look alike, and copies differ. "
            f"Leave it out with --ignore-common {share:g}, or put it in a "
            "file and use --template FILE. The first also hides any group of more than "
            f"{int(share * stats.documents):,} near-duplicates, except for their exact copies."
        )
    elif not stats.majority and any(phrase.documents > stats.documents / 2 for phrase in stats.boilerplate):
        yield "Most documents share a phrase. If it should not count, use --ignore-common 0.5 or --template FILE."


def _on_lengths(stats: Stats, settings: Settings) -> Iterator[str]:
    if not stats.words or stats.majority or stats.blank > stats.documents / 10:
        return
    # A changed word replaces up to `shingle` shingles of each text.
    shingles = max(1, stats.words.median - settings.shingle + 1)
    after_an_edit = (shingles - settings.shingle) / (shingles + settings.shingle)
    if settings.unit == "word" and after_an_edit < settings.threshold < 1:
        yield (
            f"The median document has only {stats.words.median:,} word{'s' * (stats.words.median != 1)}, so one "
            "changed word can take a copy under the threshold. Try --unit char, or a lower --threshold."
        )
    if stats.words.highest_tenth > 50 * max(1, stats.words.lowest_tenth):
        yield "Lengths vary widely. Jaccard misses a short text inside a long one; --measure containment finds it."


def _on_overlaps(overlaps: list[InputOverlap]) -> Iterator[str]:
    directed = [(row.containment_a_in_b, row.containment_a_in_b_error, row.a, row.b) for row in overlaps]
    directed += [(row.containment_b_in_a, row.containment_b_in_a_error, row.b, row.a) for row in overlaps]
    share, error, inner, outer = max(directed, key=lambda row: row[0] - row[1], default=(0, 0, "", ""))
    if share - error >= _NOTABLE_CONTAINMENT:
        yield (
            f"{share:.0%} of the shingles of {inner} are also in {outer}. "
            f"`dedup pairs {shlex.quote(inner)} --against {shlex.quote(outer)}` lists the documents that match."
        )


def _on_cost(stats: Stats, settings: Settings) -> Iterator[str]:
    collisions, error = stats.candidate_pairs or 0, stats.candidate_pairs_error or 0
    each, search = collisions / stats.documents, f"A search at --threshold {settings.threshold:g}"
    if collisions <= error:
        few = "few" if error else "no"
        yield f"{search} would meet {few} candidates, so expect {few} near-duplicates. A lower one finds looser copies."
    elif each < _CROWDED:
        yield f"{search} is cheap, with {each:.2g} pairs to compare for each document. `dedup scan` shows the groups."
    else:
        yield (
            f"{search} meets crowded buckets, with about {each:,.0f} collisions a document. `dedup scan` and "
            "`dedup clean` cope with that, but `dedup pairs` may print very many rows."
        )
    if (spill := 8 * ((stats.shingles or 0) - IN_MEMORY)) >= _NOTABLE_SPILL_BYTES:
        size = f"{spill / 1e9:,.1f} GB" if spill >= 1e9 else f"{spill / 1e6:.0f} MB"
        yield f"A search needs about {size} of temporary disk space for the shingles. TMPDIR says where."
