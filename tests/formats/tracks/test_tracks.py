import shutil
import subprocess
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tetrafade
from synthetic import LAT, METRES_PER_DEGREE, START, said, write_table
from tetrafade.formats.detect import is_gps_alone
from tetrafade.formats.tracks import kml

SECONDS = np.arange(20)
TIMES = [f"2026-03-14T09:00:{second:02d}Z" for second in SECONDS]
LATS = LAT + 10 * SECONDS / METRES_PER_DEGREE
LEVEL_DB = -70 - SECONDS % 5
ROWS = list(zip(TIMES, LATS, LEVEL_DB, strict=True))
STAMP = "<TimeStamp><when>{0}</when></TimeStamp>"
SITE = "<Placemark><name>Mast</name><Point><coordinates>12,49</coordinates></Point></Placemark>"
TRACK = "".join(f"<when>{time}</when>" for time in TIMES) + "".join(
    f"<gx:coord>11 {lat} 500</gx:coord>" for lat in LATS
)
GPX_POINTS = [f'<trkpt lat="{lat}" lon="11"><time>{time}</time></trkpt>' for time, lat, _ in ROWS]


def document(body):
    spaces = 'xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"'
    return f'<?xml version="1.0"?>\n<kml {spaces}><Document>{SITE}{body}</Document></kml>'


def points(fields):
    form = f"<Placemark>{fields}<Point><coordinates>\n11,{{1}},0</coordinates></Point></Placemark>"
    return "".join(form.format(*row) for row in ROWS)


def write(path, text, zipped=False):
    if zipped:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("files/icon.png", b"")
            archive.writestr("doc.kml", text)
    else:
        path.write_text(text)
    return path


def assert_is_the_drive(drive):
    assert_array_equal(drive.level_db, LEVEL_DB)
    assert_allclose(drive.distance_m, 10 * SECONDS, atol=0.01)
    assert (drive.start_utc_s, drive.time_s[-1]) == (START.timestamp(), 19)


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize(
    "body", [f"<Placemark><gx:Track>{TRACK}</gx:Track></Placemark>", points(STAMP)]
)
def test_kml_as_a_track(tmp_path, body, zipped):
    track = write(tmp_path / "track", document(body), zipped)
    levels = write_table(tmp_path / "levels", time=TIMES, rssi=LEVEL_DB)
    assert is_gps_alone(track)
    assert_is_the_drive(tetrafade.read(levels, gps=track))


@pytest.mark.parametrize(
    "body",
    [
        points(STAMP + "<name>{2} dBm</name>"),
        points("<description><![CDATA[<b>RSSI:</b> {2}<br/>Time: {0}<br>SNR: 4]]></description>"),
        points("<description>Time={0}, Level={2} dBm, Lat={1}</description>"),
        points(
            STAMP + "<description><![CDATA[<table><tr><td>RxLev</td>\n<td>{2}</td></tr></table>]]>"
            "</description>"
        ),
        points(
            '<ExtendedData><Data name="TIME"><value>{0}</value></Data>'
            '<Data name="RSRP"><value>{2} dBm</value></Data></ExtendedData>'
        ),
        points(STAMP + "<name>Bed & breakfast</name><description>Signal: {2}</description>"),
        f'<Placemark><gx:Track>{TRACK}<ExtendedData><SchemaData><gx:SimpleArrayData name="rssi">'
        + "".join(f"<gx:value>{level}</gx:value>" for level in LEVEL_DB)
        + "</gx:SimpleArrayData></SchemaData></ExtendedData></gx:Track></Placemark>",
    ],
    ids=range(7),
)
def test_kml_as_a_log_of_levels(tmp_path, body):
    path = write(tmp_path / "log", document(body))
    assert not is_gps_alone(path)
    assert_is_the_drive(tetrafade.read(path))


@pytest.mark.skipif(not shutil.which("ogr2ogr"), reason="needs GDAL")
def test_kml_that_gdal_wrote(tmp_path):
    table = write_table(tmp_path / "t.csv", seen=TIMES, y=LATS, x=[11] * 20, rssi=LEVEL_DB)
    names = ("-oo", "X_POSSIBLE_NAMES=x", "-oo", "Y_POSSIBLE_NAMES=y", "-a_srs", "EPSG:4326")
    subprocess.run(["ogr2ogr", "-f", "KML", tmp_path / "t.kml", table, *names], check=True)
    assert_is_the_drive(tetrafade.read(tmp_path / "t.kml"))


def test_kml_with_no_times_entities_or_too_much_in_it(tmp_path, monkeypatch):
    line = "<Placemark><LineString><coordinates>11,48 11,49</coordinates></LineString></Placemark>"
    with pytest.raises(tetrafade.DataError, match="A line alone has no times"):
        tetrafade.read(write(tmp_path / "a", document(line)))
    with pytest.raises(tetrafade.DataError, match="entities"):
        tetrafade.read(
            write(tmp_path / "a", '<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', True)
        )
    monkeypatch.setattr(kml, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(tetrafade.DataError, match="the limit"):
        tetrafade.read(write(tmp_path / "a", document(points(STAMP)), True))


@pytest.mark.parametrize(
    ("place", "damage"),
    [
        (0, "<time>2026</t\n<wpt/>ime>"),
        (7, '<trkpt lat="48" lon="11"><time>2026-03-14T09:0'),
        (7, "</trkseg></trk></gpx><?xml version='1.0'?><gpx><trk><trkseg>"),
        (12, "\0\0\0"),
        (19, "<trkpt "),
    ],
)
def test_a_damaged_gpx_gives_every_whole_point(tmp_path, place, damage):
    body = "".join([*GPX_POINTS[:place], damage, *GPX_POINTS[place:]])
    drive = tetrafade.read(write(tmp_path / "t", f"<gpx><trk><trkseg>{body}</trkseg></trk></gpx>"))
    assert_allclose(drive.lat, LATS)
    assert "damaged" in said(drive)
