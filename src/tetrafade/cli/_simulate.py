import math
import signal
import tempfile
import time
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path

import click
from click.core import ParameterSource

from tetrafade._errors import UsageError
from tetrafade._units import KMH_PER_MPS
from tetrafade.cli._showing import stop_file_option
from tetrafade.cli.options.values import BAUD, CARRIER, NOT_NEGATIVE, POSITIVE
from tetrafade.simulate.ring_road import Conditions, RingRoad
from tetrafade.simulate.ring_road_iq import FULL_SCALE_DBM, OFFSETS_HZ, RingRoadAntenna
from tetrafade.simulate.small_town import SmallTown
from tetrafade.simulate.terminal import Terminal
from tetrafade.stats.instrument.meter import Mean
from tetrafade_drivers.gps.virtual import VirtualGps
from tetrafade_drivers.outlets import Serving, open_outlet
from tetrafade_drivers.sdr import virtual as virtual_sdr
from tetrafade_drivers.system import command_line
from tetrafade_drivers.terminal.virtual import VirtualRadio
from tetrafade_drivers.virtual import FAULTS, Device, Trouble, World

_UNPLUGGED_S, _GAIN_DB = 3.0, 29.7


@click.command(
    epilog="\n\n".join(
        f"\b\nFor {flag}:\n" + "\n".join(f"  {name:<12} {text}" for name, text in faults.items())
        for flag, faults in (("--fault", FAULTS), ("--sdr-fault", virtual_sdr.FAULTS))
    )
)
@click.option("--freq", "freq_hz", type=CARRIER, default="390MHz", show_default=True)
@click.option(
    "--scene",
    type=click.Choice(["ring", "town", "building"]),
    default="ring",
    show_default=True,
    help="A ring road, a small town's streets, or a walk with no GPS.",
)
@click.option(
    "--day",
    type=click.IntRange(1),
    default=1,
    help="In the town: odd days drive the south, even ones the north. A new site opens on day 3.",
)
@click.option("--speed-kmh", type=NOT_NEGATIVE, default=50, show_default=True)
@click.option("--k-factor", type=NOT_NEGATIVE, default=0, show_default=True, help="0 is Rayleigh.")
@click.option(
    "--shadowing", "shadowing_db", type=NOT_NEGATIVE, default=4, show_default=True, help="In dB."
)
@click.option(
    "--terminal",
    type=click.Choice(["ideal", "typical"]),
    default="ideal",
    show_default=True,
    help="A typical terminal shows its mean of 5 s, once every 1.02 s. An ideal one shows the "
    "level at each poll.",
)
@click.option("--meter-averaging", "averaging_s", type=NOT_NEGATIVE, default=0, help="In seconds.")
@click.option(
    "--meter-mean",
    "mean",
    type=click.Choice(["power", "db"], case_sensitive=False),
    default="power",
    show_default=True,
    help="What the meter averages.",
)
@click.option("--meter-delay", "delay_s", type=NOT_NEGATIVE, default=0, help="In seconds.")
@click.option(
    "--refresh", "refresh_hz", type=POSITIVE, help="Fresh levels per second. [default: every poll]"
)
@click.option(
    "--fault", "faults", type=click.Choice([*FAULTS, "all"]), metavar="NAME|all", multiple=True
)
@click.option("--sdr", is_flag=True, help="Also serve the cells' signals, as rtl_tcp would.")
@click.option(
    "--carriers",
    type=click.IntRange(1, len(OFFSETS_HZ)),
    default=3,
    show_default=True,
    help="With --sdr: how many, shared among three cells.",
)
@click.option(
    "--sdr-fault",
    "sdr_faults",
    type=click.Choice([*virtual_sdr.FAULTS, "all"]),
    metavar="NAME|all",
    multiple=True,
)
@click.option("--baud", type=BAUD, help="Garble the radio at any other rate.")
@click.option("--socket", "loopback", is_flag=True, help="Use loopback sockets, as on Windows.")
@click.option("--duration", "duration_s", type=POSITIVE, help="Stop after this many seconds.")
@stop_file_option
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
def command(
    freq_hz: float,
    scene: str,
    day: int,
    speed_kmh: float,
    k_factor: float,
    shadowing_db: float,
    terminal: str,
    averaging_s: float,
    mean: Mean,
    delay_s: float,
    refresh_hz: float | None,
    faults: tuple[str, ...],
    sdr: bool,
    carriers: int,
    sdr_faults: tuple[str, ...],
    baud: int | None,
    loopback: bool,
    duration_s: float | None,
    stop_file: Path | None,
    seed: int,
) -> None:
    """Start virtual devices on a synthetic drive, to try `capture` without hardware."""
    if sdr_faults and not sdr:
        raise UsageError("--sdr-fault is for the virtual software radio. Add --sdr.")
    if sdr and scene != "ring":
        raise UsageError("The virtual software radio drives the ring road. Leave out --scene.")
    speed_mps = speed_kmh / KMH_PER_MPS
    if terminal == "typical":
        stated = click.get_current_context().get_parameter_source("averaging_s")
        averaging_s = Terminal.averaging_s if stated is ParameterSource.DEFAULT else averaging_s
        refresh_hz = refresh_hz or 1 / Terminal.refresh_s
    conditions = Conditions(
        freq_hz, speed_mps, k_factor, shadowing_db, averaging_s, refresh_hz, seed, delay_s, mean
    )
    world = _world(scene, day, conditions)
    trouble = Trouble(tuple(FAULTS) if "all" in faults else faults)
    devices: dict[str, Device] = {
        "radio": VirtualRadio(world, trouble),
        **({} if scene == "building" else {"gps": VirtualGps(world, trouble)}),
    }
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tetrafade-")))
        start_s, names = time.perf_counter(), {}
        for role, device in devices.items():
            link = folder / role if "unplug" in trouble.faults else None
            outlet = open_outlet(link, baud if role == "radio" else None, loopback=loopback)
            serving = Serving(
                device, outlet, start_s, lambda s: trouble.during("unplug", s, 0.8, _UNPLUGGED_S)
            )
            serving.start()
            stack.callback(serving.stop)
            names[role] = outlet.name
        if sdr and isinstance(world, RingRoad):
            sdr_trouble = Trouble(tuple(virtual_sdr.FAULTS) if "all" in sdr_faults else sdr_faults)
            server = virtual_sdr.VirtualSdr(RingRoadAntenna(world, carriers), sdr_trouble, start_s)
            server.start()
            stack.callback(server.stop)
            names["sdr"] = server.name
        click.echo("\n".join(f"{role} {name}" for role, name in names.items()))
        click.echo(_advice(names, freq_hz), err=True)
        while time.perf_counter() < start_s + (duration_s or math.inf):
            if stop_file and stop_file.exists():
                break
            time.sleep(0.1)


def _world(scene: str, day: int, conditions: Conditions) -> World:
    start = datetime.now(UTC).replace(microsecond=0)
    if scene == "building":
        from tetrafade.simulate import walk_building  # slow to import

        tour = walk_building.whole_tour()
        return walk_building.Walker((tour + tour[::-1]) * 2, 0, seed=conditions.seed)
    return SmallTown(conditions, start, day) if scene == "town" else RingRoad(conditions, start)


def _advice(names: dict[str, str], freq_hz: float) -> str:
    words = [word for role, name in names.items() for word in (f"--{role}", name)]
    words += ["--freq", f"{freq_hz / 1e6:.9g}MHz"]
    truth = ""
    if "sdr" in names:
        words += ["--carriers", "all", "--gain", f"{_GAIN_DB:g}"]
        truth = f"At that gain, 0 dBFS is {FULL_SCALE_DBM - _GAIN_DB:.1f} dBm. "
    command = command_line(["tetrafade", "capture", *words, "--out", "trial.log"])
    return (
        f"These devices are synthetic. In another terminal, run:\n\n  {command}\n\n"
        f"{truth}Ctrl-C stops them."
    )
