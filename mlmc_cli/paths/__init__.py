"""Grids, schemes, couplings and the one path loop. Knows no model and no option by name."""
