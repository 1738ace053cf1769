"""One field, as each program saves it."""

import io
import json
import re
import zipfile

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from autopilot_bridge.geodesy import LocalFrame
from ctaa_hil import BadInput
from ctaa_hil.mission.formats.fences.field import flying_field
from ctaa_hil.mission.formats.fences.read import read_fence_file
from tests.support.logs import DATA
from tests.support.processes import ROOT
from tests.support.setups import box
from tests.support.small_fields import plan_text

FRAME = LocalFrame(-35.36, 149.16)
FIELD_M, PITS_M = box(0, 0, 600, 400), box(100, 100, 200, 150)
WHOLE_M2, PITS_M2, MAST_M2 = 240_000, 5000, 1257


def places(points_m):
    return [FRAME.to_global(*each) for each in points_m]


def rows(points_m, gap=" "):
    return "".join(f"{lat:.7f}{gap}{lon:.7f}\n" for lat, lon in places(points_m))


def wpl(*shapes):
    """Each is a command, its points, and any radius."""
    items = [
        f"0\t3\t{command}\t{[*radius_m, len(points_m)][0]}\t0\t0\t0\t{lat}\t{lon}\t77\t1"
        for command, points_m, *radius_m in shapes
        for lat, lon in places(points_m)
    ]
    return "QGC WPL 110\n" + "".join(f"{n}\t{item}\n" for n, item in enumerate(items))


def ring(points_m):
    return [[lon, lat] for lat, lon in places([*points_m, points_m[0]])]


def kml(*polygons, tag="Polygon"):
    """Each is an outer ring, and any holes."""

    def side(name, points_m):
        text = " ".join(f"{lon},{lat},0" for lon, lat in ring(points_m))
        bare = f"<coordinates>{text}</coordinates>"
        return bare if tag != "Polygon" else f"<{name}><LinearRing>{bare}</LinearRing></{name}>"

    marks = (
        f"<Placemark><{tag}>{side('outerBoundaryIs', outer)}"
        f"{''.join(side('innerBoundaryIs', each) for each in holes)}</{tag}></Placemark>"
        for outer, *holes in polygons
    )
    head = '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">'
    return f"{head}<Document>{''.join(marks)}</Document></kml>"


def named(text, *names):
    for name in names:
        text = text.replace("<Placemark>", f"<Placemark ><name>{name}</name>", 1)
    return text


def in_folder(text, name):
    """Its first placemark."""
    text = text.replace("<Document>", f"<Document><Folder><name>{name}</name>")
    return text.replace("</Placemark>", "</Placemark></Folder>", 1)


def zipped(text, name="doc.kml"):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, text)
    return data.getvalue()


def geojson(*features):
    made = [
        {"type": "Feature", "properties": about, "geometry": {"type": kind, "coordinates": where}}
        for kind, where, about in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": made})


def field_of(folder, content, *keep_outs, name="fence.dat", area=None):
    files = []
    for path, each in zip([name, "a", "b"], [content, *keep_outs], strict=False):
        (folder / path).write_bytes(each if isinstance(each, bytes) else each.encode())
        files.append(read_fence_file(folder / path))
    return flying_field(files[0], files[1:], None, area)


INSIDE, PITS, MAST = (5001, FIELD_M), (5002, PITS_M), (5004, [(400, 200)], 20)
DENTED_M = [(300, 300), (0, 400), (0, 0), (600, 0), (600, 400)]
VILLAGE_M = box(580, -400, 1800, 800)  # larger than the field, of which it takes 8,000 m^2
FILES = {
    "plan": (plan_text(FRAME, FIELD_M, [((400, 200), 20)], [PITS_M]), PITS_M2 + MAST_M2),
    "WPL, corner first": (wpl(INSIDE, PITS, MAST), PITS_M2 + MAST_M2),
    "WPL, home first": (wpl((16, [(50, 50)]), INSIDE), 0),
    "WPL, return point first": (wpl((5000, [(50, 50)]), INSIDE), 0),
    "WPL, two inclusions": (wpl(INSIDE, (5001, box(-99, -99, 300, 999))), WHOLE_M2 / 2),
    "WPL, a circle": (wpl((5003, [(0, 0)], 200)), WHOLE_M2 - 125_664),
    "WPL, decimal commas": (wpl(INSIDE).replace(".", ","), 0),
    "fen": (rows([(300, 200), *FIELD_M, FIELD_M[0]], "\t"), 0),
    "poly": ("#saved\n" + rows(FIELD_M), 0),
    "poly, closed": (rows([*FIELD_M, FIELD_M[0]], ","), 0),
    "poly, from its dent": ("#saved\n" + rows(DENTED_M), 30_000),
    "KML": (kml([FIELD_M]), 0),
    "KML, all commas": (kml([FIELD_M]).replace(",0 ", ",0,"), 0),
    "KML, commas and no heights": (re.sub(",0( |(?=<))", ",\n", kml([[*FIELD_M, (0, 9)]])), 0),
    "KML, an empty polygon": (
        kml([FIELD_M]).replace("</Doc", "<Placemark><Polygon/></Placemark></Doc"),
        0,
    ),
    "KML, a hole": (kml([FIELD_M, PITS_M]), PITS_M2),
    "KML, pits first": (named(kml([PITS_M], [FIELD_M]), "Keep out"), PITS_M2),
    "KML, a path": (kml([FIELD_M], tag="LineString"), 0),
    "KML, a named village": (named(kml([VILLAGE_M], [FIELD_M]), "Village no-fly zone"), 8000),
    "KML, do not fly": (named(kml([VILLAGE_M], [FIELD_M]), "Do not fly"), 8000),
    "KML, Reno": (named(kml([VILLAGE_M], [FIELD_M]), "VillageNoFly", "Reno flying field"), 8000),
    "KML, a flight line": (named(kml([FIELD_M], [PITS_M]), "Club", "Flight line NFZ"), PITS_M2),
    "KML, over the edge": (
        named(kml([FIELD_M], [box(580, 0, 700, 50)]), "Flying area", "No fly"),
        1000,
    ),
    "GeoJSON, a road round it": (
        geojson(
            ("Polygon", [ring(FIELD_M)], None),
            ("LineString", ring([*box(-900, -900, 900, 900), (-900, -600)])[:5], None),
        ),
        0,
    ),
    "KML, a named folder": (in_folder(kml([VILLAGE_M], [FIELD_M]), "Our No-Fly zones"), 8000),
    "GeoJSON, paths by hand": (
        geojson(
            ("Polygon", [ring(FIELD_M)], None),
            ("LineString", [*ring(PITS_M)[:4], ring([(100, 102)])[0]], {"inclusion": False}),
            ("MultiLineString", [ring(box(300, 100, 400, 150))[:3]], {"Name": "No fly"}),
            ("Point", ring([(400, 300)])[0], {"Radius": 20, "role": "keep_out"}),
        ),
        1.5 * PITS_M2 + MAST_M2,
    ),
    "KMZ": (zipped(kml([FIELD_M]), "files/My field.KML"), 0),
    "GeoJSON": (
        geojson(
            ("MultiPolygon", [[ring(FIELD_M), ring(PITS_M)]], None),
            ("Point", ring([(400, 200)])[0], {"radius": 20, "inclusion": False}),
            ("Point", ring([(9, 9)])[0], {"name": "a pin"}),
        ),
        PITS_M2 + MAST_M2,
    ),
    "GeoJSON, bare": (json.dumps({"type": "Polygon", "coordinates": [ring(FIELD_M)]}), 0),
}


@pytest.mark.parametrize("name", FILES)
def test_each_format_is_told_by_its_content(tmp_path, name):
    content, lost_m2 = FILES[name]
    field = field_of(tmp_path, content)
    assert field.airspace.region.area == pytest.approx(WHOLE_M2 - lost_m2, rel=0.002)
    assert field.airspace.room_m(complex(*field.frame.to_local(*places([(50, 50)])[0]))) > 0


@pytest.mark.parametrize("name", ["plan", "WPL, corner first", "fen", "KML"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_people_save_it(tmp_path, name, encoding):
    saved = ("\n" + FILES[name][0]).replace("\n", "\r\n").encode(encoding)
    assert field_of(tmp_path, saved).fence == field_of(tmp_path, FILES[name][0]).fence


@pytest.mark.parametrize(
    ("path", "area_m2"),
    [(ROOT / "examples/club.plan", 399_992 - 8399), (DATA / "club.poly", 399_992)],
)
def test_areas_agree_with_the_geodesic_ones(path, area_m2):
    field = flying_field(read_fence_file(path), [], None)
    assert field.airspace.region.area == pytest.approx(area_m2, rel=0.001)


def test_a_first_row_that_could_be_either_gives_the_smaller_area_and_says_so(tmp_path):
    doubtful = field_of(tmp_path, rows(DENTED_M))
    assert doubtful.airspace.region.area == pytest.approx(210_000, rel=0.001)
    assert "name the file .fen" in doubtful.notes[0]
    named = field_of(tmp_path, rows(DENTED_M), name="x.FEN")
    assert named.airspace.region.area == pytest.approx(WHOLE_M2, rel=0.001) and not named.notes


def test_it_says_which_shape_is_the_fence_and_what_it_did_not_use(tmp_path):
    text = named(kml([PITS_M], [FIELD_M]), "Pits: keep out", "Club")
    others = "<Placemark><name>Mast</name><Point/></Placemark><NetworkLink/></Document>"
    data = io.BytesIO(zipped(text.replace("</Document>", others)))
    with zipfile.ZipFile(data, "a") as archive:
        archive.writestr("more/road.kml", text)
    unused, unread, chosen, _ = field_of(tmp_path, data.getvalue()).notes
    assert unused.endswith("placemark 3 ('Mast'), placemark 4.") and "'more/road.kml'" in unread
    assert "placemark 2 ('Club') is the fence" in chosen
    assert "features[2] ('a pin')" in field_of(tmp_path, FILES["GeoJSON"][0]).notes[0]
    assert (
        "features[2] is an open path"
        in field_of(tmp_path, FILES["GeoJSON, paths by hand"][0]).notes[0]
    )


def test_home_is_read_where_the_file_has_one(tmp_path):
    (tmp_path / "f").write_text(FILES["WPL, home first"][0])
    found = read_fence_file(tmp_path / "f")
    assert (found.home_deg, found.elevation_m) == (places([(50, 50)])[0], 77)


def test_of_a_countrys_keep_outs_only_those_on_the_field_are_taken(tmp_path):
    far = [[box(9000 * n, 5000, 9000 * n + 900, 5900)] for n in range(-150, 150)]
    bow_tie = [(300, 100), (400, 200), (400, 100), (300, 200)]
    corridor = box(550, -90_000, 20_000, 90_000)
    field = field_of(tmp_path, kml([FIELD_M]), zipped(kml(*far, [bow_tie], [corridor])))
    assert "2 of its 302 keep-outs" in field.notes[0]
    assert field.airspace.region.area == pytest.approx(WHOLE_M2 - 5000 - 20_000, rel=0.01)
    assert max(abs(m) for each in field.keep_out for corner in each.polygon for m in corner) < 500


def test_a_fence_of_many_corners_is_thinned_inward(tmp_path):
    circle = shapely.Point(0, 0).buffer(300, quad_segs=500)
    field = field_of(tmp_path, rows(circle.exterior.coords))
    assert len(field.fence) <= 200 and 0.99 < field.airspace.region.area / circle.area < 1


@pytest.mark.parametrize(
    "names",
    [
        ("Flight Geography", "Contingency Volume"),
        ("Fluggebiet", "Sicherheitsbereich"),
        ("Restricted area", "Flying field"),
        ("No fly after dusk", "Site"),
        ("", ""),
    ],
)
@pytest.mark.parametrize("inner_m", [FIELD_M, box(0, 0, 50, 50)])
def test_nested_volumes_are_asked_about_whatever_their_names(tmp_path, names, inner_m):
    outer_m = shapely.Polygon(inner_m).buffer(120, join_style="mitre").exterior.coords[:-1]
    text = named(kml([inner_m], [outer_m]), *names)
    with pytest.raises(BadInput, match="--area: 1"):
        field_of(tmp_path, text)
    field = field_of(tmp_path, text, area="1")
    assert field.airspace.region.area == pytest.approx(shapely.Polygon(inner_m).area, rel=0.005)
    assert "lies round the fence, and is not used" in field.notes[1]


def test_the_area_is_chosen_by_name_and_keeps_its_keep_outs(tmp_path):
    text = named(kml([box(-900, -900, 900, 900)], [FIELD_M], [PITS_M]), "Farm", "Le  Terrain")
    field = field_of(tmp_path, text, area="le terrain")
    assert field.airspace.region.area == pytest.approx(WHOLE_M2 - PITS_M2, rel=0.002)
    with pytest.raises(BadInput, match=r"'Terrain' is none of its shapes.* 2 or 'Le Terrain'"):
        field_of(tmp_path, text, area="Terrain")
    with pytest.raises(BadInput, match="says what its shapes are for"):
        field_of(tmp_path, wpl(INSIDE), area="1")


def test_a_sliver_far_away_is_noted_in_a_file_of_keep_outs_too(tmp_path):
    field = field_of(tmp_path, kml([FIELD_M]), kml([PITS_M], [[(9000, 0), (9010, 0)]]))
    assert "under three corners, and is far from the field: placemark 2" in field.notes[0]
    assert field.airspace.region.area == pytest.approx(WHOLE_M2 - PITS_M2, rel=0.002)


def jagged(count, radius_m, depth_m):
    radii_m = radius_m + np.random.default_rng(0).uniform(0, depth_m, count)
    places_m = radii_m * np.exp(2j * np.pi * np.arange(count) / count)
    return list(zip(places_m.real.tolist(), places_m.imag.tolist(), strict=True))


@pytest.mark.timeout(40)
@pytest.mark.parametrize("is_keep_out", [False, True])
def test_a_jagged_outline_of_many_corners_only_loses_airspace(tmp_path, is_keep_out):
    drawn = kml([jagged(60_000, 400, 3)])
    field = field_of(tmp_path, *([kml([box(-900, -900, 900, 900)])] if is_keep_out else []), drawn)
    centre = shapely.Point(*field.frame.to_local(*places([(0, 0)])[0]))
    if is_keep_out:
        assert 402.9 < centre.distance(field.airspace.region) < 415
    else:
        assert min(centre.distance(shapely.Point(each)) for each in field.fence) > 385
        assert centre.hausdorff_distance(shapely.Polygon(field.fence).exterior) < 400.1


def test_an_outline_that_cannot_be_thinned_is_refused_at_the_stated_limit(tmp_path):
    with pytest.raises(BadInput, match="placemark 1: over 20,000 of its corners"):
        field_of(tmp_path, kml([jagged(30_000, 400, 300)]))


LAUGHS = '<!DOCTYPE kml [<!ENTITY a "aaaaaaaaaa">' + "".join(
    f'<!ENTITY {b} "{f"&{a};" * 10}">' for a, b in zip("abcdefghi", "bcdefghij", strict=True)
)
BAD = {
    "apart": (wpl(INSIDE, (5003, [(900, 0)], 50)), r"inclusions \(line 2, line 6\) do not overlap"),
    "two corners": (wpl((5001, FIELD_M[:2])), "line 2: a polygon of 2 corners, which ArduPilot"),
    "cut short": (wpl(INSIDE).rsplit("\n", 2)[0], "line 2: .* 4 corners begins, but 3 follow"),
    "cut in a row": (wpl(INSIDE)[:-9], "line 5: an item is 12 numbers"),
    "only keep-outs": (wpl(PITS), "only keep-outs"),
    "a route": (wpl((16, FIELD_M)), "no polygon or circle"),
    "covered": (wpl(INSIDE, (5004, [(0, 0)], 900)), "cover the whole field"),
    "crossed": (rows([FIELD_M[n] for n in (0, 2, 1, 3)]), "line 1: .*edges cross"),
    "swapped": ("149.1 -35.3\n149.2 -35.3\n149.2 -35.4\n", "line 1: .*not swapped"),
    "stray corner": (rows(FIELD_M) + "-35.36 14.916\n", "km wide"),
    "parameters": ("WP_LOITER_RAD,60\n", "line 1: found 'WP_LOITER_RAD 60'"),
    "empty": ("", "it is empty"),
    "several fields": (
        kml([FIELD_M], [box(900, 0, 999, 99)]),
        "2 is marked as a keep-out.*--area.*--keep-out",
    ),
    "larger neighbour": (kml([FIELD_M], [VILLAGE_M]), r"--area: 1 \(240,000 m\^2\), 2 \(1,46"),
    "a farm round it": (
        named(kml([PITS_M], [box(-900, -900, 900, 900)]), "Flying area", "Airport airspace"),
        "neither placemark 1 .* nor placemark 2",
    ),
    "a restricted area": (named(kml([FIELD_M]), "Restricted area 7"), "like a keep-out.*--area"),
    "all marked": (
        geojson(
            ("Polygon", [ring(FIELD_M)], {"inclusion": False}),
            ("Polygon", [ring(PITS_M)], {"name": "no fly"}),
        ),
        "looks like a keep-out",
    ),
    "a small inclusion": (
        geojson(("Polygon", [ring(FIELD_M)], {}), ("Polygon", [ring(PITS_M)], {"inclusion": True})),
        "neither .* is marked",
    ),
    "in a named folder": (
        in_folder(kml([PITS_M], [FIELD_M]), "Flight geography"),
        "neither .* is marked",
    ),
    "no flying outside": (
        named(kml([PITS_M], [FIELD_M]), "Do not fly outside"),
        "neither .* is marked",
    ),
    "a small shape with no name": (kml([FIELD_M], [PITS_M]), r"--area: 1 .*, 2 \(5,000 m"),
    "an approved area in a farm": ((DATA / "approved-in-farm.kml").read_text(), "2 or 'CAA appr"),
    "a marked flying area": (
        named(kml([PITS_M], [FIELD_M]), "No-fly flying area"),
        "like the fence",
    ),
    "three deep": (kml([FIELD_M], [box(90, 90, 210, 160)], [PITS_M]), "neither .* is marked"),
    "an open fence": (
        geojson(("LineString", ring(FIELD_M)[:4], {"name": "Flying area"})),
        "is an open path.*--area",
    ),
    "a sliver on the field": (kml([FIELD_M], [PITS_M[:2]]), "placemark 2: a polygon of 2 corners"),
    "only a sliver": (kml([PITS_M[:2]]), "placemark 1: a polygon of 2 corners"),
    "a place cut short": (kml([FIELD_M]).replace(",0 ", ",", 1), "1: its places run together"),
    "torn XML": (kml([FIELD_M])[:-9], "line 2: not well-formed"),
    "torn JSON": (FILES["plan"][0][:-9], "line 1: not valid JSON"),
    "other JSON": ('{"a": 1}', "neither GeoJSON nor a .plan"),
    "torn zip": (zipped(kml([FIELD_M]))[:-30], "cannot be opened"),
    "other zip": (zipped("x", "x.txt"), "no .kml file"),
    "entity bomb": (f"{LAUGHS}]><kml>&j;</kml>", "DOCTYPE"),
    "outside entity": ('<!DOCTYPE k [<!ENTITY x SYSTEM "fence.dat">]><kml>&x;</kml>', "DOCTYPE"),
    "deep XML": ("<a>" * 1_000_000, "over 64 levels"),
    "deep JSON": ('{"a":' * 1_000_000, "nested too deeply"),
    "zip bomb": (zipped(b" " * (64 << 20)), "unpacks to over 16 MB"),
    "large": (b" " * (17 << 20), "larger than the limit of 16 MB"),
}


@pytest.mark.timeout(20)
@pytest.mark.parametrize("name", BAD)
def test_a_bad_file_gets_the_place_and_the_fix(tmp_path, name):
    with pytest.raises(BadInput, match=BAD[name][1]) as caught:
        field_of(tmp_path, BAD[name][0])
    assert "fence.dat" in str(caught.value) and "\n" not in str(caught.value)


JUNK = ["", "null", "[]", "{}", "-1", "0", "1e999", "nan", '"x"', "[[]]", "true", "89", "\n"]


@given(
    st.sampled_from([n for n in FILES if n != "KMZ"]), st.integers(0, 999), st.sampled_from(JUNK)
)
def test_any_wrong_value_gives_a_field_or_a_message(tmp_path_factory, name, which, junk):
    text = FILES[name][0]
    values = list(re.finditer(r"-?\d[\d.]*|\[[^][]*\]|true|false", text))
    place = values[which % len(values)]
    try:
        field = field_of(
            tmp_path_factory.getbasetemp(), text[: place.start()] + junk + text[place.end() :]
        )
        assert field.airspace.region.area > 0
    except BadInput as error:
        assert "fence.dat" in str(error)
