"""What `pairs`, `scan` and `clean` are asked to compare, and how."""

from dataclasses import dataclass

from dedup.formats.batches import Documents
from dedup.jobs.inputs import DocumentsLike, as_documents, settings_for
from dedup.jobs.sides import check_containing
from dedup.settings import Options, Placement, SearchOptions, Settings


@dataclass(frozen=True)
class Request:
    inputs: Documents
    against: Documents | None
    settings: Settings
    containing: bool
    placement: Placement | None = None

    @staticmethod
    def of(
        documents: DocumentsLike, against: DocumentsLike | None, containing: bool, given: SearchOptions
    ) -> "Request":
        placement, options = Placement.taken_from(given)
        if containing:
            options = {**options, "measure": options.get("measure") or "containment"}
        inputs, others = as_documents(documents), None if against is None else as_documents(against)
        settings = measured_settings(options, inputs, others)
        check_containing(containing, others, settings)
        if placement and settings.by_vectors:
            placement.refuse(f"--measure {settings.measure}", "its search is planned from all the vectors at once")
        return Request(inputs, others, settings, containing, placement)

    @property
    def sides(self) -> list[Documents]:
        return [self.inputs] if self.against is None else [self.inputs, self.against]


def measured_settings(options: Options, *sides: Documents | None) -> Settings:
    """`settings_for`, in a job that takes vectors too."""
    if not any(source.holds_vectors for side in sides if side for source in side.sources):
        settings = settings_for(options, *sides)
        if not settings.by_vectors:
            return settings
    from dedup.jobs.dimensions import vector_settings

    return vector_settings(options, *sides)
