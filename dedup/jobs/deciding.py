"""What `scan` and `clean` have in common: a verdict on every input document."""

from dataclasses import dataclass

import numpy as np

from dedup.arrays.kernel import Array
from dedup.errors import UsageError
from dedup.formats.batches import Catalog, Documents
from dedup.groups.keepers import KEPT, Verdicts, choose_keepers
from dedup.groups.order import BY_LENGTH, keep_order
from dedup.jobs.sides import Sides, check_containing, read_sides, without_inputs
from dedup.monitor import monitor
from dedup.search.join import join
from dedup.settings import Keep, Settings, check_choice


@dataclass(frozen=True)
class Decision:
    catalog: Catalog
    input_count: int
    witnesses: Array
    scores: Array

    @property
    def is_removed(self) -> Array:
        removed: Array = self.witnesses != KEPT
        return removed


def decide(
    documents: Documents,
    against: Documents | None,
    settings: Settings,
    keep: Keep | None,
    keep_by: str | None,
    containing: bool,
) -> Decision:
    if keep and keep_by:
        raise UsageError("choose --keep or --keep-by, not both")
    keep = keep or ("longest" if settings.measure == "containment" else "first")
    check_choice("keep", keep, Keep)
    check_containing(containing, against, settings)
    if keep_by:
        documents = documents.with_fields(keep_by)
    if against is not None:
        against = without_inputs(against, documents)

    with read_sides(documents, against, settings, containing, count_characters=keep in BY_LENGTH) as sides:
        corpus = sides.corpus
        if containing:
            verdicts = _remove_containers(sides)
        else:
            order = keep_order(corpus, len(sides.inputs), keep, keep_by)
            matcher = sides.matcher(sides.inputs, range(len(corpus)))
            verdicts = choose_keepers(matcher, order, np.arange(sides.against.start, sides.against.stop))
    decision = Decision(corpus.catalog, len(sides.inputs), verdicts.witnesses, verdicts.scores)
    monitor().counts["removed"] += int(decision.is_removed.sum())
    monitor().counts["groups"] += len(np.unique(decision.witnesses[decision.is_removed]))
    return decision


def _remove_containers(sides: Sides) -> Verdicts:
    verdicts = Verdicts(np.arange(len(sides.corpus)))
    matcher = sides.matcher(sides.against, sides.inputs)
    for contained, containers, scores in join(matcher, sides.against, sides.inputs):
        verdicts.consider(containers, contained, scores)
    return verdicts
