"""One function for each command; they return DataFrames, or objects that hold them."""
