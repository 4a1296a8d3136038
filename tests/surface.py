"""Lists every public name, argument and flag, as lines of text."""

import dataclasses
import inspect

import click

import tetrafade
from tetrafade.analysis.settings import Settings
from tetrafade.cli.app import app
from tetrafade.formats.options import OWN_OPTIONS, ReadOptions


def public_surface():
    found = {f"tetrafade.{name}" for name in dir(tetrafade)}
    for function in (tetrafade.read, tetrafade.analyze, tetrafade.analyze_arrays, tetrafade.count):
        for place, each in enumerate(inspect.signature(function).parameters.values()):
            if each.kind is not each.VAR_KEYWORD:
                where = place if each.kind is each.POSITIONAL_OR_KEYWORD else "keyword"
                found.add(f"{function.__name__}({each.name}) {where}")
    found |= {
        f"read({f.name}) keyword"
        for f in dataclasses.fields(ReadOptions)
        if f.name not in OWN_OPTIONS
    }
    found |= {f"analyze({f.name}) keyword" for f in dataclasses.fields(Settings)[1:]}
    for kind in (tetrafade.Drive, tetrafade.Result):
        names = {*dir(kind), *(field.name for field in dataclasses.fields(kind))}
        found |= {f"{kind.__name__}.{name}" for name in names if not name.startswith("_")}
    context = click.Context(app)
    for name in app.list_commands(context):
        found.add(f"tetrafade {name}")
        for option in app.get_command(context, name).params:
            choices = "|".join(getattr(option.type, "choices", ()))
            found |= {
                f"tetrafade {name} {flag} {choices}".strip()
                for flag in option.opts
                if flag[0] == "-"
            }
    return found
