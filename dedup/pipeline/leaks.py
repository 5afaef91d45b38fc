"""What a search with `containing` says about the items of `against`: which leaked, and which it cannot look for."""

from collections import Counter, defaultdict

import numpy as np

from dedup.core.figures import counted
from dedup.core.kernel import Array
from dedup.core.monitor import monitor, reading_again
from dedup.core.settings import Settings
from dedup.core.summary import Leak
from dedup.features.shingles import tokens
from dedup.formats.batches import Catalog, Documents, map_batches

_NAMED = 5


def warn_of_short_items(items: Documents, settings: Settings) -> None:
    """Name the items that are shorter than a shingle. Looking for so few words would remove innocent documents."""
    names, count = list[str](), 0
    with reading_again():
        for batches, sizes in map_batches(items, lambda texts: tokens(texts, settings.shingling).sizes, settings):
            is_short = (sizes > 0) & (sizes < settings.shingle)
            for batch, part in zip(batches, np.split(is_short, np.cumsum(list(map(len, batches)))), strict=False):
                names += map(batch.labels.id, np.flatnonzero(part)[: _NAMED - len(names)].tolist())
            count += int(is_short.sum())
    if count:
        unit = "word" if settings.unit == "word" else "character"
        monitor().warn(
            f"too short to be found inside a document, with under {counted(settings.shingle, unit)}: "
            f"{counted(count, 'item')} of --against ({', '.join(names)}{', ...' * (count > len(names))}); "
            "join fields with --against-text-field, or lower --shingle"
        )


def count_leaks(catalog: Catalog, items: range, is_contained: Array) -> None:
    """Add to the summary, for each file of `against`, the items that some input contains."""
    totals = Counter({leak.source: leak.items for leak in monitor().summary.leaks})
    leaked = defaultdict(list, {leak.source: leak.leaked for leak in monitor().summary.leaks})
    for item in items:
        labels, row = catalog.locate(item)
        source = labels.source.name if labels.numbers[row] else "whole files of --against"
        totals[source] += 1
        if is_contained[item]:
            leaked[source].append(labels.id(row))
    monitor().summary.leaks = [Leak(source, total, leaked[source]) for source, total in totals.items()]
