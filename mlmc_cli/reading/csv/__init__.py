"""CSV files: their lines and cells, and the matrix, table or dates that lie among their titles, labels and notes.

A new kind of file needs these steps, as in `tabular/curve_files.py`: `open_request` opens what a key names,
`read_table_lines` splits it, and `find_sheet` gives its named columns. `read_series` picks values by time from them.

A damaged row must never pass for a title or a note, because what is left would still be valid, and wrong.

Patterns are kept as text, and compiled when a file needs them. Every command imports these modules, and most read none.
"""
