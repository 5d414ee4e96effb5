"""What tells one command's checkpoint from any other's: the command, its configs, and the flags that set its samples.

Stored checkpoints hold a digest of these lists, so their form must stay as it is.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from mlmc_cli.config import Config, descriptions

if TYPE_CHECKING:
    from mlmc_cli.storage.checkpoint import RunIdentity


def run_identity(command: str, config: Config, *flags: object) -> "RunIdentity":
    """For a checkpoint of one config."""

    def forms(format_number: int) -> list[Any]:
        return [[command, mapping, *flags] for mapping in descriptions(config, format_number)]

    return forms


def joint_identity(command: str, configs: Sequence[Config], *flags: object) -> "RunIdentity":
    """For several configs in one checkpoint, which format 1 did not have."""

    def forms(format_number: int) -> list[Any]:
        if format_number == 1:
            return []
        each = [descriptions(config, format_number) for config in configs]
        return [[command, mappings, *flags] for mappings in zip(*each, strict=True)]

    return forms
