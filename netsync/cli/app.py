"""The `netsync` command.

Command modules import the library inside their functions, so that `--help` is instant.
"""

import gc
import io
import sys
from typing import Annotated

import typer

from netsync import __version__
from netsync.cli.report import report
from netsync.cli.run import run
from netsync.cli.scenarios import scenarios
from netsync.cli.solve import certify, solve
from netsync.cli.stability import stability
from netsync.cli.sweep import sweep
from netsync.core.errors import InputError

app = typer.Typer(
    help="Simulate clock synchronization in sensor networks, and certify the result.",
    epilog="Start with: netsync run quickstart --out results",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (run, sweep, report, solve, certify, stability, scenarios):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"netsync {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    gc.set_threshold(50_000)  # the default spends a fifth of a short run on needless collections
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a legacy console cannot show every sign
    try:
        app(prog_name="netsync")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("Error: this machine ran out of memory. Try a smaller network.", file=sys.stderr)
        sys.exit(2)
