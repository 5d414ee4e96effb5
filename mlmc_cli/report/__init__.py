"""Results as people and scripts see them: tables, CSV, JSON, LaTeX and figures. It opens no file."""
