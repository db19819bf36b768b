"""Random streams, chunks of replicates, workers, and the results folder."""
