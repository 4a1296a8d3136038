"""What `capture` says of the ports that it was not given."""

from tetrafade.live.recording.suggest import Guess, guess_ports
from tetrafade_drivers.system import command_line


def for_no_radio(gps: str | None, freq_hz: float | None) -> str:
    guesses = guess_ports([gps] if gps else [])
    radio = _first(guesses, "radio")
    lines = ["give --radio for a terminal, or --sdr for a software radio."]
    lines += [f"  {guess.name}: {guess.why}" for guess in guesses]
    if radio is None:
        lines.append("No port looks like a radio. `tetrafade simulate` needs no hardware.")
        return "\n".join(lines)
    words = ["tetrafade", "capture", "--radio", radio.name]
    if gps := gps or ((found := _first(guesses, "gps")) and found.name) or None:
        words += ["--gps", gps]
    words += ["--freq", f"{(freq_hz or 390e6) / 1e6:.9g}MHz"]
    how = "Try this" + ", with your own frequency" * (freq_hz is None)
    return "\n".join([*lines, f"Nothing was sent to any port. {how}:", f"  {command_line(words)}"])


def for_no_gps(radio: str | None) -> str | None:
    if (gps := _first(guess_ports([radio] if radio else []), "gps")) is None:
        return None
    flag = command_line(["--gps", gps.name])
    return f"{gps.name} looks like a GPS ({gps.why}), and is not being recorded. Add {flag}."


def _first(guesses: list[Guess], role: str) -> Guess | None:
    return next((guess for guess in guesses if guess.role == role), None)
