"""A `--help` that lists a command's options by task, the common ones first.

Use it as `@click.command(cls=GroupedCommand)`. A flag is placed by its name, so an option that
several commands share stands under the same heading in each.
"""

from fnmatch import fnmatch

import click

# Each heading's flags, in the order shown. A flag goes under the first heading that matches it.
_GROUPS = {
    "Common options": "--freq --radio --sdr --gps --out --speed-kmh --skip --json --verbose --help",
    "Coverage and acceptance": (
        "--threshold --require --rule --confidence --area --tile --offset --statistic"
    ),
    "Before and after": "--before --before-waypoints --compare",
    "Base stations and parts of the route": "--site --sites --cell --parts",
    "The report": "--title --note --basemap --grades --figures --per-window",
    "The live display": "--web* --listen --plain --so-far",
    "Walks on a floor plan": "--waypoints --plan*",
    "The receiver": "--still --meter-* --assume-k",
    "How fades are counted": (
        "--window --step --levels --normalize --min-readings --gap "
        "--hysteresis --average --detrend --seed"
    ),
    "If a table or log is misread": (
        "--column --rate --spacing --clock-offset --*-unit --date-order --decimal --position "
        "--encoding --sheet --profile"
    ),
    "Software radios and IQ recordings": "--carriers --gain --keep-iq --iq-*",
    "Other options": "*",
}


class GroupedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        waiting = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        for heading, patterns in _GROUPS.items():
            rows = []
            for pattern in patterns.split():
                found = [o for o in waiting if any(fnmatch(flag, pattern) for flag in o.opts)]
                waiting = [option for option in waiting if option not in found]
                rows += [row for option in found if (row := option.get_help_record(ctx))]
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows, col_max=24)
