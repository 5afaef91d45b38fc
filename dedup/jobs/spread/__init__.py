"""`pairs`, `scan`, `clean` and `stats` in tasks: on a cluster, or with a work folder. The results are the same."""
