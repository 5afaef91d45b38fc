"""The public functions. Each wires the stages together for one job, and the command line only calls them."""
