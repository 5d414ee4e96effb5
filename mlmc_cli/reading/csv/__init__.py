"""CSV files: their lines and cells, and the matrix, table or dates that lie among their titles, labels and notes.

A damaged row must never pass for a title or a note, because what is left would still be valid, and wrong.
"""
