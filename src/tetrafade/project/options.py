"""A table of the project's file as a command's options.

The keys are taken from the command itself, so a new flag is a new key with no more code.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields
from typing import Any

import click

from tetrafade.formats.options import ReadOptions
from tetrafade.project.file import Project, Table

Options = Mapping[str, click.Option]  # by key

# These say where one run's output goes, and are no settings of a project.
_OF_ONE_RUN = "help json verbose out so-far stop-file plain web listen duration wait"
_NOT_OF_CAPTURE = "area basemap tile threshold offset plan plan-scale"  # those are in other tables


def options_of(command: click.Command, *, capture: bool = False) -> Options:
    left_out = f"{_OF_ONE_RUN} {_NOT_OF_CAPTURE * capture}".split()
    found = {
        flag[2:]: option
        for option in command.params
        if isinstance(option, click.Option)
        for flag in [max(option.opts, key=len)]
    }
    return {key: option for key, option in found.items() if key not in left_out}


def reading_options_of(analyze: Options) -> Options:
    """Those that may differ from file to file."""
    names = {"gps", *(field.name for field in fields(ReadOptions))}
    return {key: option for key, option in analyze.items() if option.name in names}


def values_of(project: Project, place: str, table: Table, options: Options) -> dict[str, Any]:
    """The table's values as the command would receive them, by the names of its parameters."""
    project.check_keys(place, table, options)
    context, values = click.Context(click.Command(None)), {}
    for key, written in table.items():
        option = options[key]
        texts = [
            _located(project, key, option, t) for t in _texts(project, place, key, written, option)
        ]
        try:
            value = option.type_cast_value(context, texts if option.multiple else texts[0])
            if option.callback:
                value = option.callback(context, option, value)
        except click.BadParameter as error:
            raise project.fault(f"{place} {key}", error.message) from None
        values[str(option.name)] = value
    return values


def flags_of(project: Project, place: str, table: Table, options: Options) -> Iterator[str]:
    """The table as it would be typed in the project's folder."""
    values_of(project, place, table, options)
    for key, written in table.items():
        if options[key].is_flag:
            yield from [f"--{key}"] * written
            continue
        for text in _texts(project, place, key, written, options[key]):
            text = text.replace("\\", "/") if isinstance(options[key].type, click.Path) else text
            yield from [f"--{key}={text}"] if text.startswith("-") else [f"--{key}", text]


def paths_named(project: Project, table: Table, options: Options, but: Collection[str]) -> set[str]:
    """The files that a checked table refers to."""
    return {
        text
        for key, written in table.items()
        if key not in but and isinstance(options[key].type, click.Path)
        for text in _texts(project, "", key, written, options[key])
    }


def _texts(
    project: Project, place: str, key: str, written: object, option: click.Option
) -> list[str]:
    items = written if isinstance(written, list) else [written]
    if option.is_flag and not isinstance(written, bool):
        raise project.fault(f"{place} {key}", f"{written!r} is neither true nor false.")
    if not option.is_flag and any(isinstance(each, bool | list | dict) for each in items):
        raise project.fault(f"{place} {key}", "give a number, or text in quotes.")
    texts = [str(each) for each in items]
    if option.multiple or len(texts) == 1:
        return texts
    if texts and option.type is click.STRING and not any(isinstance(each, str) for each in items):
        return [",".join(texts)]  # such as levels = [-20, -10, 0]
    raise project.fault(f"{place} {key}", "give one value, not a list.")


def _located(project: Project, key: str, option: click.Option, text: str) -> str:
    """With any path in it counted from the project's folder."""
    if isinstance(option.type, click.Path):
        return str(project.path(text))
    if key == "plan":
        name, equals, path = text.partition("=") if "=" in text else ("", "", text)
        return f"{name}{equals}{project.path(path)}"
    return text
