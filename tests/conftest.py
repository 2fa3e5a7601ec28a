"""What every test may count on."""

import pytest


@pytest.fixture(autouse=True)
def no_sound_cards(monkeypatch, tmp_path):
    """An array on the developer's desk must not change a result."""
    monkeypatch.setenv("EDGE_DOA_TEST_ASOUND", str(tmp_path))
