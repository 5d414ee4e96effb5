"""Bytes to values that know where they were written. Knows no model and no option.

The files at this level turn bytes into text, text into numbers, names and times, and times into real days. Each
folder imports only them and the folders listed before it:

- `document/`: YAML or a mapping, checked against declared keys.
- `csv/`: the cells of a CSV file, and where the data lie among its titles, labels and notes.
- `calendar/`: the keys that hold times, dates and schedules.
- `tabular/`: the keys that hold curves, tables and correlations, typed in the config or kept in a file.
"""
