"""The format: what files mean, and that the way they were saved does not matter."""

import codecs
import re
import unicodedata
from pathlib import Path

import pytest

from sar_gym import load_scenario
from sar_gym.scenario import AgentType, Event, FireGroup, Map, Rules, Scenario, VictimGroup
from sar_gym.scenario.reading.files import BUILTIN

SAMPLE = Path(__file__).with_name("format1.toml")
CLEAN = "# Près de la côte\n" + SAMPLE.read_text()
PAPER = 'extends = "paper"\n'


def test_the_stored_sample_of_format_1_means_what_it_did():
    assert load_scenario(SAMPLE) == Scenario(
        name="coast",
        description="A stored sample, in real units",
        rules=Rules(time_limit=7200, tick=1, reach=30, wait=20, sector=1000, max_fires=6),
        map=Map(
            size=(8000, 4000),
            legend={"T": "town", "W": "woods", "~": "sea"},
            rows=("TTW~", "TWW~"),
            bases=((-3500, -1500), (-1000, 1000)),
            hospitals=((-3000, 1000),),
            start=((-3900, -1900), (-3100, -1100)),
        ),
        agents={
            "truck": AgentType(3, 300, {"town": 15, "woods": 4}, 4000, 2, (), True, "#aa3300"),
            "helicopter": AgentType(2, 900, 60, 1500, 4, ("winch",), False, "gold"),
        },
        victims={
            "hikers": VictimGroup(3, ((-2000, -2000), (2000, 2000)), on=("woods",)),
            "sailors": VictimGroup(at=((3200, 500),), needs=("winch",)),
        },
        fires={
            "bush": FireGroup(
                count=2,
                on=("woods",),
                health=(0.3, 0.6),
                water=8000,
                radius=200,
                growth=0.0005,
                spread_distance=450,
                spread_health=0.2,
                spread_interval=600,
                spacing=400,
            )
        },
        events=(Event(120, fail="helicopter"), Event(600, join="truck")),
    )


SAVED = {
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16 from Notepad": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252 comment": CLEAN.encode("cp1252"),
    "cp932 comment": ("# 表示と地図\n" + SAMPLE.read_text()).encode("cp932"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "end-of-file mark": CLEAN + "\x1a",
    "3.0 for 3": re.sub(r"(?m)= (\d+)$", r"= \1.0", CLEAN),
    "quoted numbers": re.sub(r"(?m)= ([\d.]+)$", r'= "\1"', CLEAN),
    "capital keys": re.sub(r"(?m)^(\w+ =|\[.*\]$)", lambda key: key[0].upper(), CLEAN),
    "capital terrains": CLEAN.replace("woods", "Woods", 2).replace('"town"', '"TOWN"'),
    "capital names": re.sub('"(winch|truck|gold|#aa3300)"', lambda x: x[0].upper(), CLEAN),
    "small legend": CLEAN.replace("T = ", "t = "),
    "small rows": CLEAN.replace("TTW~", "tTw~"),
    "wide letters": CLEAN.replace('"truck"', '"\uff54\uff52\uff55\uff43\uff4b"'),
    "curly quotes": re.sub(r'"([^"\n]*)"', "\u201c\\1\u201d", CLEAN),
    "hard spaces": CLEAN.replace(" = ", "\u00a0=\u00a0"),
    "minus signs": CLEAN.replace("[-", "[\u2212"),
    "markdown fence": f"```toml\n{CLEAN}```\n",
    "one skill": CLEAN.replace('["winch"]', '"winch"'),
    "rows as one text": CLEAN.replace('["TTW~", "TWW~"]', '"""\n  TTW~\n  TWW~\n"""'),
    "no format": CLEAN.replace("format = 1\n", ""),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_as_people_save_it_gives_the_same_scenario(way, write):
    assert SAVED[way] != CLEAN
    assert repr(load_scenario(write(SAVED[way]))) == repr(load_scenario(SAMPLE))


def test_a_code_page_outside_a_comment_is_not_guessed(write, refusal):
    path = write(f'# é\n{PAPER}name = "forêt"\n'.encode("cp1252"))
    assert re.search("line 3, .*for.t.* Save it as UTF-8", refusal(path))


def test_an_accent_is_one_letter_however_it_is_stored(write):
    text = PAPER + '[map]\nlegend = { "é" = "forêt" }\nrows = ["Cé"]\n'
    apart = load_scenario(write(unicodedata.normalize("NFD", text)))
    assert apart == load_scenario(write(text))


def test_both_cases_of_a_letter_can_be_terrains(write):
    area = load_scenario(write(PAPER + '[map]\nlegend = { c = "camp" }\nrows = ["Cc"]')).map
    assert [area.legend[letter] for letter in area.rows[0]] == ["city", "camp"]


def test_extends_is_relative_to_the_file_wherever_we_are(write, monkeypatch, tmp_path):
    write(PAPER + "[agents.drone]\ncount = 4\nsight = 0.5", "mes scénarios/base é.toml")
    text = "extends = '..\\base é.toml'\n[agents.drone]\ncount = 2"
    path = write(text, "mes scénarios/a b/enfant.toml")
    monkeypatch.chdir(tmp_path)
    scenario = load_scenario(str(path.relative_to(tmp_path)))
    assert scenario.agents["drone"] == AgentType(2, 0.5, {"city": 0.4, "forest": 0.4})
    assert (scenario.name, scenario.description) == ("enfant", "")


def test_a_file_may_share_the_name_of_the_builtin_that_it_extends(write):
    assert load_scenario(write(PAPER + "rules.tick = 0.1", "paper.toml")).rules.tick == 0.1


def test_tables_merge_and_lists_replace():
    river = load_scenario("river")
    assert river.agents["ground"].speed == {"city": 0.15, "bridge": 0.15, "forest": 0.07}
    assert river.agents["agv"].robot
    assert river.agents["helicopter"].speed == 0.5
    assert river.map.hospitals == ((-1.3, 0.0), (0.5, 0.5))
    assert list(river.agents) == ["ground", "helicopter", "drone", "agv", "rover"]
    assert river.fires["depot"].health == (0.4, 0.4)


def test_fixed_places_replace_random_ones_and_the_reverse(write):
    paper = load_scenario("paper")
    places = "victims.missing.at = [[-1.4, 0.9]]\nfires.wildfire.at = [[1, 0]]"
    fixed = load_scenario(write(PAPER + places, "fixed.toml"))
    assert fixed.victims["missing"] == VictimGroup(at=((-1.4, 0.9),))
    assert fixed.fires["wildfire"].total == 1
    assert fixed.fires["wildfire"].region == paper.fires["wildfire"].region

    again = load_scenario(write('extends = "fixed.toml"\nvictims.missing.count = 4'))
    assert again.victims["missing"] == VictimGroup(count=4)


def test_false_removes_what_is_inherited(write):
    text = "fires = false\nagents.drone = false\nagents.ground.speed.forest = false\n"
    scenario = load_scenario(write(PAPER + text + "agents.agv.robot = false"))
    assert list(scenario.agents) == ["ground", "helicopter", "agv"]
    assert scenario.agents["ground"].speed == {"city": 0.1}
    assert not scenario.fires
    assert not scenario.agents["agv"].robot


def test_a_terrain_that_leaves_the_legend_takes_its_speeds_along(write):
    text = 'map.legend.F = "marsh"\nagents.drone.speed.marsh = 0.3'
    agents = load_scenario(write(PAPER + text)).agents
    assert agents["drone"].speed == {"city": 0.4, "marsh": 0.3}
    assert agents["ground"].speed == {"city": 0.1}


def test_a_file_that_changed_is_read_again(write):
    for count in (2, 3):
        path = write(f"{PAPER}agents.drone.count = {count}")
        assert load_scenario(path).agents["drone"].count == count


def test_a_builtin_answers_to_any_case_and_to_its_path():
    assert load_scenario("River") == load_scenario(BUILTIN / "river.toml")
