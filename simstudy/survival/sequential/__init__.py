"""Group sequential designs: the bounds at which a trial stops."""
