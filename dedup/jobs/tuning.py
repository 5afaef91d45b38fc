"""`tune`: the bands and rows that some settings lead to, and their S-curve."""

from typing import Unpack

from dedup.errors import UsageError
from dedup.results import Tuning
from dedup.settings import Options, Settings

_CURVE_STEPS = 20


def tune(**options: Unpack[Options]) -> Tuning:
    """The banding for a threshold and a recall, or the recall of bands and rows that are set by hand."""
    settings = Settings.of(options)
    if not settings.uses_bands:
        raise UsageError("there is nothing to tune: containment and --method exact use no bands and miss nothing")
    banding = settings.banding
    curve = [(step / _CURVE_STEPS, banding.probability(step / _CURVE_STEPS)) for step in range(_CURVE_STEPS + 1)]
    recall = banding.probability(settings.threshold)
    return Tuning(
        banding.bands, banding.rows, recall, banding.midpoint, curve, settings.threshold, settings.signature_length
    )
