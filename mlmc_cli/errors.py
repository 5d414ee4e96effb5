"""The two ways in which a command can fail."""


class ConfigError(ValueError):
    """Bad input. Nothing was simulated or overwritten. The command exits with code 2."""


class RunError(RuntimeError):
    """The run failed: a sample that is not finite, a full disk, a lost cluster. The command exits with code 1."""
