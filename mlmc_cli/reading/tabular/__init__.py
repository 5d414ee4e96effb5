"""Tabular data, typed in a config or kept in a CSV file: curves, tables and correlation matrices."""
