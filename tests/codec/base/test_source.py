import pytest

from vtsync_codec import InputError, encode_cascade, repair


def test_the_codec_reads_paths(tmp_path):
    new, old = tmp_path / "new", tmp_path / "old"
    new.write_bytes(content := bytes(range(256)) * 40)
    old.write_bytes(content[:5000] + content[5010:])
    assert bytes(repair(old, encode_cascade(new, places=2, new_bytes=50))) == content
    with pytest.raises(InputError, match="absent: No such file"):
        encode_cascade(tmp_path / "absent", places=1, new_bytes=0)
