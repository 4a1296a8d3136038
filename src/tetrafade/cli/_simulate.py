import math
import signal
import tempfile
import time
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path

import click

from tetrafade._units import KMH_PER_MPS
from tetrafade.cli._values import BAUD, CARRIER, NOT_NEGATIVE, POSITIVE
from tetrafade.simulate.ring_road import Conditions, RingRoad
from tetrafade_drivers.outlets import Serving, open_outlet
from tetrafade_drivers.virtual import FAULTS, Device, Trouble, VirtualGps, VirtualRadio

_UNPLUGGED_S = 3.0


@click.command(
    epilog="\b\nFaults:\n" + "\n".join(f"  {name:<12} {text}" for name, text in FAULTS.items())
)
@click.option("--freq", "freq_hz", type=CARRIER, default="390MHz", show_default=True)
@click.option("--speed-kmh", type=NOT_NEGATIVE, default=50, show_default=True)
@click.option("--k-factor", type=NOT_NEGATIVE, default=0, show_default=True, help="0 is Rayleigh.")
@click.option(
    "--shadowing", "shadowing_db", type=NOT_NEGATIVE, default=4, show_default=True, help="In dB."
)
@click.option("--meter-averaging", "averaging_s", type=NOT_NEGATIVE, default=0, help="In seconds.")
@click.option(
    "--refresh", "refresh_hz", type=POSITIVE, help="Fresh levels a second. [default: every poll]"
)
@click.option(
    "--fault", "faults", type=click.Choice([*FAULTS, "all"]), metavar="NAME|all", multiple=True
)
@click.option("--baud", type=BAUD, help="Garble the radio at any other rate.")
@click.option("--socket", "loopback", is_flag=True, help="Use loopback sockets, as on Windows.")
@click.option("--duration", "duration_s", type=POSITIVE, help="Stop after this many seconds.")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
def command(
    freq_hz: float,
    speed_kmh: float,
    k_factor: float,
    shadowing_db: float,
    averaging_s: float,
    refresh_hz: float | None,
    faults: tuple[str, ...],
    baud: int | None,
    loopback: bool,
    duration_s: float | None,
    seed: int,
) -> None:
    """Start a virtual radio and GPS on a synthetic drive, to try `capture` without hardware."""
    conditions = Conditions(
        freq_hz, speed_kmh / KMH_PER_MPS, k_factor, shadowing_db, averaging_s, refresh_hz, seed
    )
    world = RingRoad(conditions, datetime.now(UTC).replace(microsecond=0))
    trouble = Trouble(tuple(FAULTS) if "all" in faults else faults)
    devices: dict[str, Device] = {
        "radio": VirtualRadio(world, trouble),
        "gps": VirtualGps(world, trouble),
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
        click.echo(f"radio {names['radio']}\ngps {names['gps']}")
        click.echo(
            "These devices are synthetic. In another terminal, run:\n\n"
            f"  tetrafade capture --radio {names['radio']} --gps {names['gps']} "
            f"--freq {freq_hz / 1e6:.9g}MHz --out trial.log\n\nCtrl-C stops them.",
            err=True,
        )
        while time.perf_counter() < start_s + (duration_s or math.inf):
            time.sleep(0.1)
