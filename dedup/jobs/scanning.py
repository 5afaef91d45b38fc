"""`scan`: the groups that `clean` would act on."""

from itertools import groupby
from typing import Unpack

import numpy as np

from dedup.jobs.deciding import decide
from dedup.jobs.inputs import DocumentsLike, as_documents, settings_for
from dedup.results import Group, make_match
from dedup.settings import Keep, Options


def scan(
    documents: DocumentsLike,
    *,
    against: DocumentsLike | None = None,
    keep: Keep | None = None,
    keep_by: str | None = None,
    containing: bool = False,
    **options: Unpack[Options],
) -> list[Group]:
    """Each keeper that has duplicates, in input order. Every duplicate meets the threshold against its keeper."""
    if containing:
        options["measure"] = options.get("measure") or "containment"
    inputs, others = as_documents(documents), None if against is None else as_documents(against)
    decision = decide(inputs, others, settings_for(options, inputs, others), keep, keep_by, containing)

    removed = np.flatnonzero(decision.is_removed)
    removed = removed[np.lexsort((-decision.scores[removed], decision.witnesses[removed]))]
    name, groups = decision.catalog.id_and_place, []
    for keeper, members in groupby(removed.tolist(), decision.witnesses.item):
        duplicates = [make_match(name(member), decision.scores.item(member)) for member in members]
        keeper_id, keeper_at = name(keeper)
        groups.append(Group(keeper_id, duplicates, keeper_at))
    return groups
