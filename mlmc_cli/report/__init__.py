"""Results as people and scripts see them: terminal tables, CSV and JSON, figures, and the folder that holds them."""
