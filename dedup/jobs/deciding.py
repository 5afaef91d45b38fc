"""What `scan` and `clean` have in common: a verdict on every input document."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dedup.arrays.kernel import Array
from dedup.errors import UsageError
from dedup.formats.batches import Catalog
from dedup.groups.keepers import KEPT, Verdicts, choose_keepers
from dedup.groups.order import Policy
from dedup.jobs.request import Request
from dedup.jobs.sides import Sides, read_sides, without_inputs
from dedup.monitor import monitor
from dedup.search.join import join
from dedup.settings import Keep, check_choice

if TYPE_CHECKING:
    from dedup.groups.components import Shapes


@dataclass(frozen=True)
class Decision:
    catalog: Catalog
    input_count: int
    witnesses: Array
    scores: Array  # higher is closer, so a distance has a minus sign
    components: list[Array]  # the members of each, if the decision is transitive
    shapes: "Shapes | None"
    search: str

    @property
    def is_removed(self) -> Array:
        removed: Array = self.witnesses != KEPT
        return removed


def decide(
    request: Request, keep: Keep | None, keep_by: str | None, transitive: bool, with_shapes: bool = False
) -> Decision:
    documents, against, settings, containing = request.inputs, request.against, request.settings, request.containing
    if keep and keep_by:
        raise UsageError("choose --keep or --keep-by, not both")
    if transitive and containing:
        raise UsageError("--containing compares only across the two sides, so it cannot go with --transitive")
    keep = keep or ("longest" if settings.measure == "containment" else "first")
    check_choice("keep", keep, Keep)
    if keep_by:
        documents = documents.with_fields(keep_by)
    if against is not None:
        against = without_inputs(against, documents)

    members, shapes, policy = [], None, Policy(keep, keep_by)
    with read_sides(documents, against, settings, containing, count_characters=policy.by_length) as sides:
        corpus = sides.corpus
        if containing:
            verdicts = _remove_containers(sides)
        else:
            characters = corpus.column("characters") if policy.by_length else None
            order = policy.order(len(sides.inputs), characters, corpus.fields[keep_by or ""])
            matcher = sides.matcher(sides.inputs, range(len(corpus)))
            if transitive:
                from dedup.groups.components import Components

                components = Components(matcher, order)
                verdicts, members = components.verdicts(), components.members()
                shapes = components.shapes() if with_shapes else None
            else:
                verdicts = choose_keepers(matcher, order, np.arange(sides.against.start, sides.against.stop))
    witnesses, scores = verdicts.witnesses, verdicts.scores
    decision = Decision(corpus.catalog, len(sides.inputs), witnesses, scores, members, shapes, sides.search)
    monitor().counts["removed"] += int(decision.is_removed.sum())
    monitor().counts["groups"] += len(members) or int(np.count_nonzero(np.bincount(witnesses[decision.is_removed])))
    return decision


def _remove_containers(sides: Sides) -> Verdicts:
    verdicts = Verdicts(np.arange(len(sides.corpus)))
    matcher = sides.matcher(sides.against, sides.inputs)
    for contained, containers, scores in join(matcher, sides.against, sides.inputs):
        verdicts.consider(containers, contained, scores)
    return verdicts
