import pytest

from sar_gym import ScenarioError, load_scenario


@pytest.fixture
def write(tmp_path):
    """Save text or bytes as a file, and return its path."""

    def save(content, name="mine.toml"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def refusal():
    """The message with which a scenario is refused."""

    def message(source, overrides=None):
        with pytest.raises(ScenarioError) as caught:
            load_scenario(source, overrides)
        assert str(caught.value).isprintable()
        return str(caught.value)

    return message
