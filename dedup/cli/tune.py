import shutil
from dataclasses import asdict

import dedup
from dedup.cli.options import BANDS, FORMAT, SIGNATURES, THRESHOLD, Format
from dedup.cli.rows import write_rows
from dedup.cli.run import Run, command
from dedup.lsh.curve import Banding

_EIGHTHS = " ▏▎▍▌▋▊▉"


@command(THRESHOLD, SIGNATURES, BANDS, FORMAT)
def tune(run: Run) -> None:
    """Show the bands and rows chosen for a threshold, and their S-curve.

    Example: dedup tune --threshold 0.7 --recall 0.999
    """
    tuning = dedup.tune(**run.options)
    if run.format == Format.JSONL:
        write_rows(run, [asdict(tuning)], [])
    elif run.format == Format.CSV:
        choice = {name: getattr(tuning, name) for name in ("bands", "rows", "recall", "midpoint")}
        rows = ({**choice, "similarity": similarity, "probability": chance} for similarity, chance in tuning.curve)
        write_rows(run, rows, [*choice, "similarity", "probability"])
    else:
        _draw(tuning)


def _draw(tuning: dedup.Tuning) -> None:
    print(f"{Banding(tuning.bands, tuning.rows)}, from a signature of {tuning.permutations} values")
    print(f"recall at {tuning.threshold:g}: {tuning.recall:.4f}")
    print(f"midpoint (1/b)^(1/r): {tuning.midpoint:.3f}\n")
    print("similarity  chance of becoming a candidate")
    width = max(8, min(50, shutil.get_terminal_size().columns - 33))
    for similarity, chance in sorted({**dict(tuning.curve), tuning.threshold: tuning.recall}.items()):
        full, eighths = divmod(round(chance * width * 8), 8)
        bar = ("█" * full + _EIGHTHS[eighths]).rstrip()
        print(f"{similarity:10.2f}  {chance:.4f} {bar}{' < threshold' * (similarity == tuning.threshold)}".rstrip())
