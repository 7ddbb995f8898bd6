import pytest

from planner.inputs.links.reading import read_links


@pytest.fixture
def read(tmp_path):
    """Read lines of text as a file of measurements."""

    def read(*lines):
        path = tmp_path / "links.csv"
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return read_links(path)

    return read
