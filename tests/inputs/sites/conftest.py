import pytest

from planner.inputs.sites import read_site
from planner.model import InputError


@pytest.fixture
def write(tmp_path):
    def write(content, name="site.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    return lambda content, name="site.csv", **options: read_site(write(content, name), **options)


@pytest.fixture
def refusal(read):
    """The message with which a file is refused; it always names the file."""

    def refusal(content, name="site.csv", **options):
        with pytest.raises(InputError) as caught:
            read(content, name, **options)
        assert name in str(caught.value)
        return str(caught.value)

    return refusal
