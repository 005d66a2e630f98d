"""The examples run as they are printed, and every link leads somewhere."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]


@pytest.mark.parametrize(
    ("page", "printed"),
    [
        ("README.md", r"all fires out after \d\d\.\d s"),
        ("CONTRIBUTING.md", r"^\d\d\.\d+$"),
        ("docs/environment.md", r"agent 0 is \d+\.\d s from fire 0"),
        ("docs/planners.md", r"\(Visit\(action=.*\nSearch\(time=0.0, nodes=\d+"),
    ],
)
def test_examples_run(page, printed, capsys):
    for code in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL):
        exec(code, {"__name__": "example"})
    assert re.search(printed, capsys.readouterr().out)


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text("utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
