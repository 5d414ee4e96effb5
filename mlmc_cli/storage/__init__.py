"""Bytes to disk safely: result folders, locks and checkpoints."""
