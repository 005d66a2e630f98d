"""Files of places, as spreadsheets and map programs save them."""

import csv
import io
import json
import random

import pytest
import tomllib

from sar_gym import ScenarioError, load_scenario
from sar_gym.scenario import Place
from sar_gym.scenario.checks import limits


@pytest.fixture
def tables(plain):
    plain["agents"]["air"] |= {"at": [[0, 0]] * 3, "skills": ["médic", "rope rescue"], "water": 9}
    plain["rules"]["max_fires"] = 5
    return plain


@pytest.fixture
def source(tables, write):
    def with_file(content, section="victims", **group):
        return tables | {section: {"some": {"places": write(content, "places.txt"), **group}}}

    return with_file


@pytest.fixture
def read(source):
    return lambda *given, **group: load_scenario(source(*given, **group)).groups[0].places


def some_places(rng):
    extras = {
        "people": [1, 2, 4],
        "duration": [0, 12.5, 1250],
        "known": [True, False],
        "survives": [900, 7200.25],
        "team": [0, 2, {"médic": 2}, {"médic": 1, "rope rescue": 3}],
        "needs": [[], ["médic"], ["médic", "rope rescue"]],
    }
    return [
        {"at": [rng.randint(-900, 900) + 0.5, round(rng.uniform(-900, 900), 3)]}
        | {key: rng.choice(extras[key]) for key in rng.sample(list(extras), 4)}
        for _ in range(rng.randint(1, 6))
    ]


def saved(places, rng):
    delimiter, mark = rng.choice([",.", ",,", ";.", ";,", "\t.", "\t,", "|."])
    flags = rng.choice([("TRUE", "FALSE"), ("yes", "no"), ("1", "0"), ("WAHR", "FALSCH")])
    prefix = rng.choice(["team_", "team.", "Team ", ""])
    keys = ["x", "y", "people", "duration", "known", "survives", "team", "needs", "name", "id"]
    keys = rng.sample([*keys, f"{prefix}médic", f"{prefix}rope rescue"], 12)

    def spelled(value):
        if isinstance(value, bool):
            return flags[not value]
        if isinstance(value, list):
            return rng.choice([", ", ";"]).join(value) or "none"
        return str(value).replace(".", mark) if isinstance(value, float) else value

    rows = [[rng.choice([str.upper, str.title, " {} ".format])(key) for key in keys]]
    for number, place in enumerate(places):
        cells = place | dict(zip("xy", place["at"], strict=True))
        cells |= {"name": 'Café "Süd"; 2nd floor,\nback', "id": number}
        if isinstance(place.get("team"), dict):
            cells |= {prefix + skill: count for skill, count in cells.pop("team").items()}
        rows += [[spelled(cells.get(key, "")) for key in keys]]
        rows += rng.choice([[], [], [[]], [[""] * len(keys)]])
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    ending = rng.choice(["\n", "\r\n"])
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=ending)
    text.write(rng.choice(["", f"sep={delimiter}{ending}"]))
    writer.writerows(rng.choice([[], [["Calls, 3 May; day 2"], []]]) + rows)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


@pytest.mark.parametrize("seed", range(60))
def test_a_file_gives_what_the_same_places_give_inline(tables, read, caplog, seed):
    rng = random.Random(seed)
    places = some_places(rng)
    inline = load_scenario(tables | {"victims": {"some": {"places": places}}}).groups[0].places
    assert read(saved(places, rng)) == inline
    features = [
        {"geometry": {"type": "Point", "coordinates": place.pop("at")}, "properties": place}
        for place in places
    ]
    far = {"type": "MultiPoint", "coordinates": [[500, 1, 1800.5], [500, 2]]}
    collection = {"type": "FeatureCollection", "features": [*features, {"geometry": far}]}
    assert read(json.dumps(collection)) == (*inline, Place((500, 1)), Place((500, 2)))
    assert not caplog.records


@pytest.mark.parametrize(
    ("heading", "cell", "value"),
    [
        ("Duration (min)", "2,5", {"duration": 150}),
        ("duration_s", "1.250,5", {"duration": 1250.5}),
        ("duration", "1,250.5", {"duration": 1250.5}),
        ("duration", "1\u00a0250", {"duration": 1250}),
        ("duration", "1:02:03", {"duration": 3723}),
        ("duration", "N/A", {}),
        ("survives [h]", "0,5\u20132", {"survives": (1800, 7200)}),
        ("survives", "[60,90]", {"survives": (60, 90)}),
        ("team", "médic=2, rope rescue: 1", {"team": {"médic": 2, "rope rescue": 1}}),
        ("Survival time (min)", "90", {"survives": (5400, 5400)}),
        ("Party size", "3", {"people": 3}),
        ("Team size", "2", {"team": 2}),
        ("team_médic", "0", {"team": 0}),
        ("team leader", "Ana", {}),
    ],
)
def test_a_cell(read, heading, cell, value):
    assert read(f"x;y;{heading}\n1;2;{cell}") == (Place((1, 2), **value),)


def test_the_other_numbers_tell_a_thousand_from_a_decimal(read):
    assert read("x;y;duration\n1,5;2;1.250")[0].duration == 1250
    assert read("x;y;duration\n1,5;2;1,250")[0].duration == 1.25
    assert read('x,y,duration\n1.5,2,"1,250"')[0].duration == 1250
    assert read("x,y,duration\n1,2,1.250")[0].duration == 1.25


def test_fires(read):
    text = "x,y,health,water,growth,weather\n1,2,50%,3,1e-3,dry\n3,4,0.2-0.4,,0,dry"
    assert read(text, "fires", health=1, water=1, radius=1) == (
        Place((1, 2), health=(0.5, 0.5), water=3, growth=0.001),
        Place((3, 4), health=(0.2, 0.4), growth=0),
    )


def point(coordinates, **more):
    return json.dumps({"type": "Point", "coordinates": coordinates, **more})


@pytest.mark.parametrize(
    "content",
    [
        "Latitude,Longitude\n37.05,-111",
        "lat;lng\n37,05;-111,000",
        "X,Y,lon (deg),lat (deg)\n500000,4100419,-111,37.05",
        "Lat\tLong\n37°03'00\"N\t111°W",
        point([-111, 37.05]),
        point([-111, 37.05], crs={"properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}),
        point([500_000, 4_100_419], crs={"properties": {"name": "urn:ogc:def:crs:EPSG::32612"}}),
    ],
)
def test_longitude_and_latitude(on_earth, read, content):
    assert read(content)[0].at == pytest.approx((0, 419), abs=2)


def test_a_column_that_is_not_read_is_named_unless_it_is_a_label(read, caplog):
    assert read("OBJECTID,Site name,x,y,casualties,health\n7,Mill,1,2,3,good") == (Place((1, 2)),)
    assert "these columns are not read: casualties, health. A place takes needs" in caplog.text


def test_a_path_counts_from_its_file_and_the_scenario_needs_it_no_more(tables, write):
    parent = load_scenario(tables | {"jobs": {"dig": {"count": 1}}}).to_toml()
    write(parent.replace("count = 1", "places = 'data\\jobs.csv'"), "far/parent.toml")
    data = write("x,y,duration\n1,2,30", "far/data/jobs.csv")
    path = write("extends = 'far/parent.toml'")
    scenario = load_scenario(path, {"jobs.dig.places.0.team": 2})
    assert scenario.jobs["dig"].places == (Place((1, 2), duration=30, team=2),)
    data.unlink()
    assert load_scenario(tomllib.loads(scenario.to_toml())) == scenario
    assert load_scenario(path, {"jobs.dig.count": 4}).jobs["dig"].total == 4


REFUSED = [
    ("x,y,peple\n1,2,3", "Did you mean 'people'?"),
    ("x,y,Taem\n1,2,3", "Did you mean 'team'?"),
    ("x,y,medic\n1,2,3", "Did you mean 'médic'?"),
    ("x,y,team_medik\n1,2,3", "line 2: no agent has the skill 'medik'"),
    ("x,y,duration (days)\n1,2,3", "unknown unit"),
    ("x,y,duration\n1,2,5:30", "line 2, column 'duration': '5:30' is no clear time"),
    ("x;y;duration\n1;2;1.250", "'1.250' can be read two ways. Write 1250, or 1.2500"),
    ("x,y,duration\n1,2,\n1,5,2,", "line 3 has 4 cells for 3 columns"),
    ("x,y,people,People\n1,2,3,4", "line 2 gives people twice"),
    ("x,y,people,people\n1,2,3,4", "line 2 gives people twice"),
    ("x,y,team,médic\n1,2,3,1", "both as a whole and by skill"),
    ("x,y,team\n1,2,Alpha", "'Alpha' is no team"),
    ("x,y,known\n1,2,perhaps", "line 2: 'perhaps' is neither true nor false"),
    ("title\n\nx,y\n1,2\n\n5000,2", "line 6: [5000.0, 2.0] is off the map"),
    ("x,y\n1,2\n3,", "line 3 does not say where the place is"),
    ("name,x,y\na,1,2\nb,3,4\nTotal,4,6", "line 4 looks like a row of totals"),
    ('x,y,name\n1,2,"a\n3,4,b\n', "line 2 has a quote that is not closed"),
    ("1,2\n3,4", "no row names the columns"),
    ("x,y\n", "it lists no places"),
    (b"PK\x03\x04\0\0", "Save the sheet as CSV"),
    ("lon,lat\n-111,37", "line 2: the map does not know where on earth it is"),
    (point([-111.2, 37.05]), "feature 1: the map does not know where on earth it is"),
    (point([1, 2], crs={"type": "link"}), "names no EPSG code"),
    ('{"type": "Polygon", "coordinates": []}', "feature 1 is a 'Polygon'"),
    ('{"features": [1]}', "is no GeoJSON feature"),
    ('{"features": [', "is not valid JSON"),
    ('{"a":' * 100_000, "nested too deeply"),
    ("x,y\n" + "1,2\n" * 2001, "past the limit of 2,000 places"),
    (" " * (limits.PLACES_BYTES + 1), "past the limit of 10,000,000 bytes"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[case[1] for case in REFUSED])
def test_a_refusal_names_the_file(source, refusal, content, message):
    said = refusal(source(content))
    assert message in said
    assert "places.txt" in said


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_file_is_read_or_refused_and_never_crashes(source, seed):
    rng = random.Random(seed)
    feature = {"geometry": json.loads(point([500, 2])), "properties": some_places(rng)[0]}
    refused = 0
    for whole in (saved(some_places(rng), rng), json.dumps({"features": [feature]}).encode()) * 20:
        damaged = bytearray(whole)
        damaged[rng.randrange(len(whole))] = rng.choice(b'0,;."-[]{}:\n e\xe9')
        try:
            assert load_scenario(source(bytes(damaged))).victims["some"].places
        except ScenarioError:
            refused += 1
    assert 0 < refused < 40
