"""The ways in which a command can fail."""


class ConfigError(ValueError):
    """Bad input. Nothing was simulated or overwritten. The command exits with code 2."""


class RunError(RuntimeError):
    """The run failed: a sample that is not finite, a full disk, a lost cluster. The command exits with code 1."""


class NotFiniteError(RunError):
    """A sample is NaN or infinite. The same command would fail in the same way again."""
