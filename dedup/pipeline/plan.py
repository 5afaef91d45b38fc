"""Resolves the options of `pairs`, `scan`, `clean` and `trim` into a frozen `Plan`, which their stages read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from dedup.core.errors import UsageError
from dedup.core.monitor import monitor
from dedup.core.presets import with_preset
from dedup.core.settings import Keep, Options, Placement, Settings, check_choice
from dedup.formats.batches import Documents
from dedup.formats.match_fields import check_some_record_has
from dedup.formats.units import as_units
from dedup.pipeline.dimensions import resolve_settings
from dedup.pipeline.inputs import (
    DocumentsLike,
    as_against,
    as_index,
    as_inputs,
    identity_of,
    rereadable,
    take_reading_options,
)
from dedup.pipeline.leaks import warn_of_short_items
from dedup.search.keep_order import Policy

# Which documents are compared: the inputs with all others, the inputs with the reference side only, or the
# reference documents with the inputs that may contain them.
Scope = Literal["all", "across", "containing"]


def queries_and_targets(scope: Scope, inputs: range, reference: range) -> tuple[range, range]:
    """Return the documents that look for matches, and those among which they look. The inputs are numbered first."""
    if scope == "containing":
        return reference, inputs
    return inputs, reference if scope == "across" else range(len(inputs) + len(reference))


class Rules(NamedTuple):
    """Which documents are compared, and which one of a group is kept. Tasks on a cluster are sent these."""

    scope: Scope
    policy: Policy
    transitive: bool = False
    with_shapes: bool = False  # also measure how tightly each connected component holds together


@dataclass(frozen=True)
class Plan:
    """All that is decided before a search begins: its two sides, text or vectors, its rules and where it runs."""

    inputs: Documents
    reference: Documents | None  # what the caller gave as `against`
    settings: Settings
    rules: Rules
    placement: Placement | None  # None for a run in this process's memory

    @property
    def sides(self) -> list[Documents]:
        return [self.inputs] if self.reference is None else [self.inputs, self.reference]

    def with_whole_units(self) -> "Plan":
        """Return a plan in which only plain collections are taken apart, as a job that removes documents needs."""
        return replace(self, inputs=as_units(self.inputs))

    def rereadable(self, reference_too: bool = True) -> "Plan":
        """Return a plan whose documents can be read a second time."""
        reference = rereadable(self.reference) if self.reference and reference_too else self.reference
        return replace(self, inputs=rereadable(self.inputs), reference=reference)


def plan_pairs(
    documents: DocumentsLike, against: DocumentsLike | None, containing: bool, options: Mapping[str, Any]
) -> Plan:
    """Plan a search for pairs: within the input, or across the two sides if there are two."""
    options = with_preset(options)
    containing = options.pop("containing", False) or containing
    if containing:
        options["measure"] = options.get("measure") or "containment"
    inputs, reference, placement, others = _open_sides(documents, against, options)
    settings = resolve_settings(others, inputs, reference)
    if containing and (reference is None or settings.measure != "containment"):
        raise UsageError(
            "--containing, as in the preset benchmark, needs --against and goes with --measure containment only"
        )
    if placement and settings.by_vectors:
        placement.refuse(f"--measure {settings.measure}", "its search is planned from all the vectors at once")
    scope: Scope = "containing" if containing else "all" if reference is None else "across"
    plan = Plan(inputs, reference, settings, Rules(scope, Policy()), placement)
    # An index has checked the names against its own, and one batch may well lack a field.
    if settings.match_field and not any(as_index(source) for side in plan.sides for source in side.sources):
        plan = plan.rereadable()
        check_some_record_has(settings.match_field, plan.sides)
    if containing and plan.reference and not any(map(as_index, plan.reference.sources)):
        reference = rereadable(plan.reference)
        plan = replace(plan, reference=reference)
        warn_of_short_items(reference, settings)
    return plan.rereadable() if settings.ignore_common and settings.ignored is None else plan


def plan_trim(documents: DocumentsLike, against: DocumentsLike | None, options: Mapping[str, Any]) -> Plan:
    """Plan a search for text that the input repeats, or that the reference side has."""
    inputs, reference, placement, others = _open_sides(documents, against, dict(options))
    reference = reference and without_inputs(reference, inputs)
    plan = Plan(inputs, reference, Settings.of(others), Rules("all", Policy()), placement)
    for source in (source for side in plan.sides for source in side.sources):
        if source.holds_vectors:
            raise UsageError(f"{source.name} holds vectors, and trim cuts texts; --text-field names a field of text")
    return plan.rereadable(reference_too=False)


def _open_sides(
    documents: DocumentsLike, against: DocumentsLike | None, options: dict[str, Any]
) -> tuple[Documents, Documents | None, Placement | None, Options]:
    """Return the input, the reference side, where the job runs, and the options that are left for its settings."""
    reading = take_reading_options(options)
    fields = options.pop("against_text_field", None), options.pop("against_id_field", None)
    placement, others = Placement.taken_from(options)
    inputs = as_inputs(documents, reading)
    return inputs, None if against is None else as_against(against, *fields, **reading), placement, others


def plan_removals(plan: Plan, keep: Keep | None, keep_by: str | None, transitive: bool, with_shapes: bool) -> Plan:
    """Extend a plan for pairs to one that keeps or removes each input. Inputs are then compared with each other too."""
    if keep and keep_by:
        raise UsageError("choose --keep or --keep-by, not both")
    containing = plan.rules.scope == "containing"
    if transitive and containing:
        raise UsageError("--containing compares only across the two sides, so it cannot go with --transitive")
    keep = keep or ("longest" if plan.settings.measure == "containment" else "first")
    check_choice("keep", keep, Keep)
    return replace(
        plan,
        inputs=plan.inputs.with_fields(keep_by) if keep_by else plan.inputs,
        reference=plan.reference and without_inputs(plan.reference, plan.inputs),
        rules=Rules("containing" if containing else "all", Policy(keep, keep_by), transitive, with_shapes),
    )


def without_inputs(reference: Documents, inputs: Documents) -> Documents:
    """Drop the files that are also inputs from the reference side, or each of their records would match itself."""
    identities = set(map(identity_of, inputs.sources))
    others = [source for source in reference.sources if identity_of(source) not in identities]
    if len(others) < len(reference.sources):
        monitor().note("Files that are on both sides count as input only.")
    return replace(reference, sources=others)
