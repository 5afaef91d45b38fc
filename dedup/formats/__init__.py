"""Reads documents from files and from memory, and writes the kept ones back.

An input passes through these steps:

1. `discovery` expands the arguments into input files. `files` gives their bytes, through `checked`, `compression` and
   `encoding`. `remote`, `web` and `stores` do so for URLs.
2. `detect` picks each file's format in `registry`. `roles`, `bundles` and `units` find the files that hold no
   documents, and those that must stay together.
3. The format's reader, a `source.Source`, cuts the file into pieces. The readers are `whole` (with `extraction`),
   `jsonl`, `json_array`, `text_lines`, `vectors`, `memory`, `tables`, `crawls` and `archives`. For records, `fields`
   chooses the text and the id, and `records` and `chats` read them.
4. `batches` parses the pieces on threads, and hands the batches to a job.
5. `targets` checks where the output may go, and `output` writes the kept records there, through `atomic`.

docs/development/adding-a-format.md shows how to add a format.
"""
