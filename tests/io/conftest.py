import pytest

from skfem_vem.io import read


@pytest.fixture
def read_as(tmp_path):
    def save_and_read(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read(tmp_path / name)

    return save_and_read
