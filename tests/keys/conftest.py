import pytest

from tests.support.fake_input import FakeInput


@pytest.fixture
def inputs(tmp_path):
    fake = FakeInput(tmp_path)
    yield fake
    fake.close()
