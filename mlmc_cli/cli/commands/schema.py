"""`mlmc schema`."""

import click

from mlmc_cli.cli import DONE


@click.command()
def schema() -> int:
    """Print a JSON Schema of the config, for editors.

    Save it as mlmc.schema.json, and start a config with this line:

    \b
    # yaml-language-server: $schema=mlmc.schema.json
    """
    import json

    from mlmc_cli.config.json_schema import json_schema

    print(json.dumps(json_schema(), indent=2))
    return DONE
