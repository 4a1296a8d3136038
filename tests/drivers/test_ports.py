"""Finding and opening ports. Windows and macOS are imitated, one trait at a time."""

import errno
import os
import socket
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest
import serial
import serial.rfc2217

from in_process import CP2102, FTDI, MOTOROLA, UBLOX, posix, usb
from tetrafade.simulate.rig import wait_until
from tetrafade_drivers import ports, system
from tetrafade_drivers.connection import address, open_port
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.outlets import open_outlet

linux = pytest.mark.skipif(sys.platform != "linux", reason="asks Linux about a port")


@pytest.fixture
def plugged(monkeypatch):
    listed = []
    monkeypatch.setattr(ports.list_ports, "comports", lambda: listed)
    return listed


@pytest.fixture
def far():
    outlet = open_outlet(None, None, loopback=False)
    yield outlet
    outlet.unplug()


def test_ports_are_recognised_and_found_again_under_a_new_name(plugged):
    plugged += [usb("A", *MOTOROLA, "1-2:1.0"), usb("B", *UBLOX, "1-3"), usb("C", *FTDI, "1-4")]
    assert [port.kind for port in ports.find_ports()] == ["TETRA PEI", "GPS", "USB serial adapter"]
    radio = ports.look_up("A")
    plugged[:] = [usb("A", *UBLOX, "1-3")]
    with pytest.raises(DeviceError, match="unplugged"):
        radio.present_name()
    plugged += [usb("D", *MOTOROLA, "1-2:1.1"), usb("E", *MOTOROLA, "1-2:1.0")]
    assert radio.present_name() == "E"


@pytest.mark.parametrize("serial_number", ["0001", "A50285BI", None])
def test_twin_adapters_are_told_apart_by_their_sockets(plugged, serial_number):
    plugged += [
        usb("A", *CP2102, "1-2.1", serial_number),
        usb("B", *CP2102, "1-2.2", serial_number),
    ]
    radio, gps = ports.look_up("A"), ports.look_up("B")
    plugged[:] = [usb("A", *CP2102, "1-2.2", serial_number)]  # the GPS comes back first
    with pytest.raises(DeviceError, match="same USB socket"):
        radio.present_name()
    plugged.append(usb("B", *CP2102, "1-2.1", serial_number))
    assert (radio.present_name(), gps.present_name()) == ("B", "A")


def test_only_a_serial_number_of_its_own_follows_an_adapter_to_another_socket(plugged):
    plugged += [usb("A", *FTDI, "1-1", "A50285BI"), usb("B", *CP2102, "1-2", "0001")]
    numbered, unnumbered = ports.look_up("A"), ports.look_up("B")
    plugged[:] = [usb("C", *FTDI, "1-3", "A50285BI"), usb("D", *CP2102, "1-4", "0001")]
    assert numbered.present_name() == "C"
    with pytest.raises(DeviceError, match="unplugged"):
        unnumbered.present_name()


def test_a_radios_two_ports_on_macos_keep_their_order(plugged):
    plugged += [usb(f"cu.usbmodem{n}", *MOTOROLA, "20-1") for n in (9, 10)]
    second = ports.look_up("cu.usbmodem10")
    plugged[:] = [usb("cu.usbmodem10", *MOTOROLA, "20-1")]
    with pytest.raises(DeviceError, match="unplugged"):
        second.present_name()
    plugged.append(usb("cu.usbmodem11", *MOTOROLA, "20-1"))
    assert second.present_name() == "cu.usbmodem11"


def test_no_com_name_is_resolved_as_a_path(plugged, monkeypatch):
    plugged += [usb("COM3", None, None), usb("COM12", *UBLOX)]
    with monkeypatch.context() as windows:
        windows.setattr(system, "PLATFORM", "win32")
        windows.setattr(os.path, "realpath", lambda name: pytest.fail(f"{name} was opened"))
        found = ports.look_up("\\\\.\\com12").found
    assert found.kind == "GPS"


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ((errno.EACCES, "could not open port"), "no permission"),
        ((errno.EBUSY, "could not open port"), "busy"),
        ((errno.ENOENT, "could not open port"), "no such port"),
        # As pyserial words them on Windows, in any language.
        (("could not open port 'COM9': PermissionError(13, 'Toegang.', None, 5)",), "busy"),
        (("could not open port 'COM9': FileNotFoundError(2, 'No.', None, 2)",), "no such port"),
        (("could not open port 'COM9': OSError(22, 'Semaphore.', None, 121)",), "Bluetooth"),
        (("Cannot configure port. Original message: PermissionError(13, '', None, 31)",), "CH340"),
    ],
)
def test_each_failure_to_open_has_its_own_advice(monkeypatch, arguments, advice):
    def refuse(self):
        raise serial.SerialException(*arguments)

    monkeypatch.setattr(serial.Serial, "open", refuse)
    with pytest.raises(DeviceError, match=advice):
        open_port("COM9", 9600)


def assert_carries(far, *found):
    port = open_port(far.name, 9600, *found)
    port.write(b"AT\r")
    assert far.read(5) == b"AT\r"
    port.close()


@posix
def test_a_port_that_refuses_dtr_and_rts_still_opens(monkeypatch, far):
    def stall(self):
        raise OSError(errno.EPIPE, "Broken pipe")

    monkeypatch.setattr(serial.Serial, "_update_dtr_state", stall)
    monkeypatch.setattr(serial.Serial, "_update_rts_state", stall)
    assert_carries(far)


@posix
@pytest.mark.parametrize("always", [False, True])
def test_so_does_one_for_which_windows_refuses_the_settings(monkeypatch, far, plugged, always):
    configure = serial.Serial._reconfigure_port

    def set_comm_state(self, **how):
        configure(self, **how)
        if always or self.dtr:
            raise serial.SerialException("Cannot configure port. PermissionError(13, '', None, 31)")

    monkeypatch.setattr(serial.Serial, "_reconfigure_port", set_comm_state)
    plugged += [usb("A", *MOTOROLA), usb("B", *CP2102)]
    radio, adapter = ports.find_ports()
    assert_carries(far, radio)
    if always:  # an adapter at an unknown baud rate is of no use
        with pytest.raises(DeviceError, match="error 31"):
            open_port(far.name, 9600, adapter)
    else:
        assert_carries(far, adapter)


@linux
def test_later_openers_are_barred_until_the_port_is_closed_or_its_holder_killed(far):
    import fcntl

    def barred():
        far.read(0)
        return any(fcntl.ioctl(far._far, 0x80045440, bytes(4)))  # TIOCGEXCL

    port = open_port(far.name, 9600)
    assert barred()
    port.close()
    assert not barred()
    script = "import sys; from tetrafade_drivers.connection import open_port as o\n"
    script += "port = o(sys.argv[1], 9600); input()"
    with subprocess.Popen([sys.executable, "-c", script, far.name], stdin=subprocess.PIPE) as held:
        wait_until(barred)
        held.kill()
    assert not barred()


@linux
@pytest.mark.parametrize("settable", [True, False])
def test_an_ftdi_adapters_latency_is_lowered_where_it_can_be(monkeypatch, far, plugged, settable):
    asked = []
    if settable:
        monkeypatch.setattr(serial.Serial, "set_low_latency_mode", lambda _, on: asked.append(on))
    plugged.append(usb(far.name, *FTDI))
    port = open_port(far.name, 9600, ports.look_up(far.name).found)
    port.close()
    assert (port.holds_data, asked) == (not settable, [True] * settable)


def test_a_port_by_rfc_2217():
    def serve():
        with server.accept()[0] as client:
            manager = serial.rfc2217.PortManager(far, SimpleNamespace(write=client.sendall))
            while data := client.recv(1024):
                client.sendall(b"".join(manager.filter(data)).lower())

    with socket.create_server(("127.0.0.1", 0)) as server, serial.serial_for_url("loop://") as far:
        threading.Thread(target=serve, daemon=True).start()
        port = open_port(f"rfc2217://127.0.0.1:{server.getsockname()[1]}", 38400)
        port.write(b"AT")
        heard = b"".join(port.read() for _ in range(10))
        port.close()
        assert (heard, far.baudrate) == (b"at", 38400)


@pytest.mark.parametrize("name", ["socket://127.0.0.1", "gpsd://127.0.0.1:port", "ftp://x"])
def test_a_malformed_address_is_refused_in_words(name):
    with pytest.raises(DeviceError, match="address"):
        open_port(name, 9600)


@pytest.mark.parametrize(
    ("platform", "line"),
    [
        ("linux", r"""t 'C:\My drives\' 'R&D.log' 'a"b' A=1,2 '' --freq"""),
        ("win32", r"""t "C:\My drives\\" "R&D.log" "a""b" "A=1,2" "" --freq"""),
    ],
)
def test_a_command_is_quoted_for_the_systems_shell(monkeypatch, platform, line):
    monkeypatch.setattr(system, "PLATFORM", platform)
    words = ["t", "C:\\My drives\\", "R&D.log", 'a"b', "A=1,2", "", "--freq"]
    assert system.command_line(words) == line


def test_an_address_has_the_usual_port_only_if_it_names_none():
    assert address("rtl_tcp://pi:4000", 1234) == ("pi", 4000)
    assert address("gpsd://[::1]/dev/ttyACM0", 2947) == ("::1", 2947)
