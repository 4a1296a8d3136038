import click

from tetrafade_drivers.ports import find_ports


@click.command()
def command() -> None:
    """List the serial ports, and what USB says is on them. Nothing is opened."""
    ports = find_ports()
    for port in ports:
        click.echo(f"{port.name:<24} {port.kind:<20} {port.description}")
    if not ports:
        click.echo(
            "No serial port was found. Check the cables and, on Windows, the drivers. "
            "`tetrafade simulate` needs no hardware.",
            err=True,
        )
    elif not any(port.kind == "TETRA PEI" for port in ports):
        click.echo("None is known as a radio. `tetrafade probe PORT` asks one.", err=True)
