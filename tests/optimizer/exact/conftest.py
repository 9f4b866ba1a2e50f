import pytest

from optimizer.mip.time_indexed import stock


@pytest.fixture
def no_buying_ahead(monkeypatch):
    """The enumeration orders nothing, so the model is held to what it does for stock that can expire."""
    monkeypatch.setattr(stock, "buys_ahead", lambda _: set())
