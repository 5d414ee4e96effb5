"""The multilevel algorithm. It knows no finance. Start at `adaptive.py` for the loop and `rules.py` for its steps."""
