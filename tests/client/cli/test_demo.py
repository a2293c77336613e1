"""`vtsync demo` shows each method."""


def test_the_demo(vtsync, monkeypatch):
    monkeypatch.setenv("VTSYNC_TOKEN", "for-another-server")
    monkeypatch.setenv("no_proxy", "")
    ran = vtsync("demo")
    assert ran.code == 0 and "step 6" in ran.text and "method cascade" in ran.text
    assert "method patch" in ran.text and ran.text.count("SHA-256 matches") == 3
