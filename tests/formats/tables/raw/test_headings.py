"""What a heading says of a column's role."""

import pytest

from tetrafade.formats.tables.raw.headings import score


@pytest.mark.parametrize(
    "name",
    [
        "Tx Power (dBm)",
        "TxPwr",
        "UE_TXPOWER",
        "Transmit level",
        "RSRQ",
        "RxQual",
        "SINR (dB)",
        "Ec/No dB",
        "Path loss dB",
        "Noise level dBm",
        "Battery level",
        "Signal quality",
        "Sendeleistung dBm",
        "RX bytes",
    ],
)
def test_transmit_power_and_quality_are_never_the_level(name):
    assert score("level", name) == 0


@pytest.mark.parametrize(
    "name",
    [
        "RSSI",
        "RxLev Full",
        "Rx Level (dBm)",
        "signalStrength",
        "ss_rsrp",
        "P_rx_dBm",
        "Empfangspegel",
        "GSMRSSI",
    ],
)
def test_other_tools_names_for_the_level(name):
    assert score("level", name) > 0
