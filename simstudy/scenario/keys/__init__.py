"""The keys under `scenario:`, one model for each mapping."""
