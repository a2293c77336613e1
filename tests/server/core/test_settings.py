import pytest
from pydantic import ValidationError

from vtsync_server import Settings


def test_tokens_come_from_the_environment_and_never_show(monkeypatch):
    monkeypatch.setenv("VTSYNC_TOKEN", "")
    assert Settings().token is None
    monkeypatch.setenv("VTSYNC_TOKEN", "secret\n")
    assert Settings().token.get_secret_value() == "secret"
    assert "secret" not in repr(Settings())
    for unusable in (
        {"token": "secret\né"},
        {"token": ""},
        {"token": None, "read_token": "secret"},
    ):
        with pytest.raises(ValidationError) as raised:
            Settings(**unusable)
        assert "secret" not in str(raised.value)
