"""Formulas from a config: `parser` reads them into a `tree`, and `evaluate` runs that on lane values."""
