"""The work of each command: read the configs, lock the outputs, experiment, report, and return the exit code."""
