"""The `tetrafade` command: finds a subcommand, and turns errors into messages and exit status."""

import atexit
import gc
import io
import os
import sys
from importlib import import_module
from typing import NoReturn, cast

import click

from tetrafade._errors import TetrafadeError, UsageError
from tetrafade._version import VERSION
from tetrafade_drivers.errors import DeviceError

# The summaries stand here so that `--help` need import no command.
_COMMANDS = {
    "app": "Set up a job, record it and make its report, in the browser.",
    "demo": "Analyse a synthetic city drive and write its report.",
    "analyze": "Find the coverage and the fading of recorded drives.",
    "scan": "List the TETRA carriers and cells on the air or in a file.",
    "view": "Open a report in the browser, with streets.",
    "convert": "Write a recording as one plain table, CSV or Parquet.",
    "capture": "Record a terminal or a software radio, with a GPS.",
    "replay": "Play a recorded log on the live screen.",
    "ports": "List the serial ports and what is on them.",
    "probe": "Find a terminal's baud rate and how fast it can measure.",
    "simulate": "Start a virtual radio and GPS to try capture with.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return cast(click.Command, import_module(f"tetrafade.cli._{cmd_name}").command)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="tetrafade")
def app() -> None:
    """Measure the coverage and the fading of TETRA networks, from a drive or a walk."""


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy console cannot show every name
            if "TETRAFADE_PIPED" in os.environ:  # the app reads it, whatever the code page
                stream.reconfigure(encoding="utf-8", errors="replace")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and slow ours
    gc.set_threshold(50_000)  # readings are in arrays, so there are few cycles to find
    atexit.register(gc.freeze)  # nor need they be sought as the program ends
    try:
        app(prog_name="tetrafade", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        click.echo("Stopped.", err=True)
        os._exit(130)  # a worker in compiled code would keep an orderly exit waiting
    except (TetrafadeError, DeviceError) as error:
        _fail(str(error), 2 if isinstance(error, UsageError) else 1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(f"{place}{error.strerror or error}. Check the path, permissions and free space.", 1)
    except MemoryError:
        _fail("out of memory. Split the recording and give the pieces together.", 1)
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        _fail(
            f"tetrafade itself failed ({error!r}). Your files are unchanged. Please report it, "
            "with what `python -X dev -m tetrafade` prints for the same arguments.",
            1,
        )
    sys.exit(0)


def _fail(message: str, status: int) -> NoReturn:
    click.echo(f"Error: {message}", err=True)
    sys.exit(status)
