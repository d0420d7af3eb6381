"""The `netsync` command.

Command modules import the library inside their functions, so that `--help` is instant.
"""

import sys

import typer

from netsync.core.errors import InputError

app = typer.Typer(
    help="Simulate clock synchronization in sensor networks, and certify the result.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def _options() -> None:
    pass


def main() -> None:
    try:
        app(prog_name="netsync")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
