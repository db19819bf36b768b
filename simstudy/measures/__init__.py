"""What is measured of a method: each measure is one entry in `builtin.py`."""
