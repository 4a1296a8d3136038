"""Writes results so that a failed run leaves earlier output whole, and no input is lost."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tetrafade._errors import DataError, UsageError
from tetrafade.formats.logs.capture_format import MAGIC
from tetrafade_drivers.system import remove_file, replace_file


@contextmanager
def staged(folder: Path, inputs: Iterable[Path]) -> Iterator[Path]:
    """Gives a scratch folder, whose files move into `folder` once all of them are written."""
    check_folder(folder)
    # Not mkdtemp: on Windows its files would stay readable by their owner alone after the move,
    # and in a folder that denies writing it tries other names almost for ever.
    scratch = folder / f".tetrafade-{secrets.token_hex(8)}"
    try:
        scratch.mkdir(parents=True)
    except OSError as error:
        raise DataError(
            f"{folder}: cannot be written to ({error.strerror}). Check the path, permissions and "
            "free space, or send the output elsewhere."
        ) from error
    try:
        yield scratch
        written = sorted(scratch.iterdir())
        inputs = list(inputs)
        for path in written:
            check_target(folder / path.name, inputs)
        _move_all_or_none(written, folder, scratch.with_name(f"{scratch.name}-earlier"))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _move_all_or_none(written: list[Path], folder: Path, earlier: Path) -> None:
    """Moves the files into `folder`, or if one fails puts the earlier ones back.

    Windows refuses to replace a file that a spreadsheet has open, perhaps halfway through.
    """
    earlier.mkdir()
    undo = ExitStack()
    try:
        for path in written:
            target = folder / path.name
            if not target.exists():
                undo.callback(remove_file, target)
            elif path != written[-1]:  # nothing can fail after the last
                replace_file(target, earlier / path.name)
                undo.callback(replace_file, earlier / path.name, target)
            replace_file(path, target)
    except BaseException as error:
        try:
            undo.close()
            fate = "Nothing was changed."
            shutil.rmtree(earlier, ignore_errors=True)
        except OSError:
            fate = f"{folder} now mixes two runs; the earlier files that it lacks are in {earlier}."
        if not isinstance(error, OSError):
            raise
        raise DataError(
            f"{target}: cannot be replaced ({error.strerror}). Close any program that has it open, "
            f"or send the output elsewhere. {fate}"
        ) from error
    shutil.rmtree(earlier, ignore_errors=True)


def check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder}: is a file, not a folder. Give another name for the output.")


def check_target(target: Path, inputs: Iterable[Path]) -> None:
    if not target.exists():
        return
    if not target.is_file():
        cause = "is not an ordinary file"
    elif any(path.exists() and target.samefile(path) for path in inputs):
        cause = "is one of the inputs"
    elif os.access(target, os.R_OK) and _starts_with(target, MAGIC):
        cause = "is a capture log"
    else:
        return
    raise UsageError(f"{target}: {cause}, and is never overwritten. Send the output elsewhere.")


def _starts_with(path: Path, mark: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(len(mark)) == mark
