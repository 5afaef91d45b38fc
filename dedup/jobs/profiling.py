"""`stats`: what a corpus is like, and what a search of it will cost."""

from typing import Unpack

from dedup.errors import UsageError
from dedup.formats.batches import Documents, map_batches
from dedup.jobs.ignoring import with_ignored
from dedup.jobs.inputs import DocumentsLike, as_documents, rereadable
from dedup.jobs.request import measured_settings
from dedup.monitor import monitor
from dedup.profile.places import Places
from dedup.profile.results import Stats
from dedup.profile.texts import TextProfile, digest
from dedup.settings import Options, Settings


def stats(documents: DocumentsLike, **options: Unpack[Options]) -> Stats:
    """A profile from one pass in fixed memory. The inputs of `dedup.read(a, b, ...)` are also compared.

    The options are those of the search to forecast. `ignore_common` needs its own passes first.
    """
    inputs = as_documents(documents)
    settings = measured_settings(options, inputs)
    if settings.dimension:
        from dedup.profile.vectors import profile_of_vectors

        result = profile_of_vectors(inputs, settings, Places.of(inputs)).report()
        monitor().counts["documents"] += result.documents
        return result
    if not settings.uses_bands:
        raise UsageError(
            "for texts, stats forecasts a search by MinHash bands, so it takes no other --measure or --method"
        )
    if settings.ignore_common and settings.ignored is None:
        inputs = rereadable(inputs)
    profile = profile_of(inputs, with_ignored(settings, inputs), Places.of(inputs))
    result = profile.report()
    monitor().counts["documents"] += result.documents
    return result


def profile_of(part: Documents, settings: Settings, places: Places) -> TextProfile:
    """The profile of some or all of the input that `places` was made from."""
    profile = TextProfile(settings, places)
    for batches, digested in map_batches(part, lambda texts: digest(texts, settings), settings):
        profile.add(batches, digested, places)
    return profile
