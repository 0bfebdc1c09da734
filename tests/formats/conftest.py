import pytest

from novorlike.formats import read_spectra


@pytest.fixture
def write(tmp_path):
    """Save text or bytes under a name, and return the path."""

    def save(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(write):
    """The spectra of a file with this name and content."""
    return lambda name, content: list(read_spectra(write(name, content)))
