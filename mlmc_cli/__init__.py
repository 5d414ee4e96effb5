"""Multilevel Monte Carlo with the Milstein scheme."""
