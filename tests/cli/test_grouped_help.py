import re

import click
from click.testing import CliRunner

from tetrafade.cli.app import app
from tetrafade.cli.options.grouped_help import GroupedCommand


def test_analyze_lists_each_option_once_with_the_common_ones_first():
    shown = re.findall(
        r"(?m)^  (?:-\w, )?(--[\w-]+)", CliRunner().invoke(app, ["analyze", "-h"]).output
    )
    params = app.get_command(None, "analyze").params
    flags = [each.opts[0] for each in params if isinstance(each, click.Option)]
    assert sorted(shown) == sorted([*flags, "--help"])
    assert shown[:3] == ["--freq", "--gps", "--out"]


def test_a_flag_that_no_heading_names_is_still_shown():
    command = GroupedCommand("try", params=[click.Option(["--novel"]), click.Option(["--freq"])])
    text = CliRunner().invoke(command, ["--help"]).output
    assert re.search(r"Common options:\n  --freq.*Other options:\n  --novel", text, re.S)
