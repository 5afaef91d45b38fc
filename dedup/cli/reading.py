"""The options that say how to read the input. They go to `dedup.read`."""

from dedup.cli.options import option

READING = (
    option("text_field", list[str], "Reading", "Field with the text, as in meta.body. Repeats.", metavar="FIELD"),
    option("id_field", str, "Reading", "Field with the id.", metavar="FIELD"),
)
