"""Measurements, each run by a target of the Makefile. They write to results/ and to the tables in docs/."""
