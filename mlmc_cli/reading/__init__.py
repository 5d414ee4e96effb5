"""Bytes to located values: YAML, CSV, spellings and kinds of key. Knows no model and no option."""
