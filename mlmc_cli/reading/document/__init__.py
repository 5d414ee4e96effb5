"""Documents and keys: YAML or a mapping to a tree of located values, and that tree checked against declared keys."""
