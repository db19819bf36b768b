"""True values. `estimands.py` lists them; the other files compute what those need."""
