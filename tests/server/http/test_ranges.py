import pytest

from tests.server.support import (
    at,
    by_digest,
    content_digest,
    noise,
    problem,
    put,
)

CONTENT = noise(10_000)


def rest(http, target, first):
    return http.get(target, headers={"range": f"bytes={first}-"})


@pytest.mark.parametrize("size", [1000, 3 << 20])
def test_ranges(http, size):
    content = noise(size)
    etag = f'"{put(http, "x", content)["sha256"]}"'

    def get(span, **headers):
        return http.get(at("x"), headers={"range": span, **headers})

    for span, expected in {
        "5-9": content[5:10],
        "7-": content[7:],
        "-4": content[-4:],
        "-99999999999": content,
        "990-99999999999": content[990:],
    }.items():
        reply = get(f"bytes={span}", **{"if-range": etag})
        assert (reply.status_code, reply.content) == (206, expected)
    assert get("bytes=5-9").headers["content-range"] == f"bytes 5-9/{size}"
    for ignored in (
        get("bytes=9-5"),
        get("bytes=0-1,4-5"),
        get("bytes=0-1", **{"if-range": '"0"'}),
    ):
        assert (ignored.status_code, ignored.content) == (200, content)
    for beyond in (get(f"bytes={size}-"), get("bytes=-0")):
        problem(beyond, 416)
        assert beyond.headers["content-range"] == f"bytes */{size}"


def test_the_rest_of_a_reply_states_the_digest_of_the_whole(http):
    put(http, "it", CONTENT)
    whole = http.get("/v1/sync/it").content
    reply = rest(http, "/v1/sync/it", 100)
    assert (reply.status_code, reply.content) == (206, whole[100:])
    assert reply.headers["content-range"] == f"bytes 100-{len(whole) - 1}/{len(whole)}"
    assert reply.headers["repr-digest"] == content_digest(whole)["content-digest"]
    problem(rest(http, "/v1/sync/it", len(whole)), 416)
    problem(rest(http, "/v1/sync/absent", 1), 404)


def test_a_stream_is_sent_in_portions_and_frees_its_slot(
    start_server, connect, streamed, server_tuning
):
    server_tuning.range_portion_size = 100_000
    http = connect(start_server(max_downloads=2))
    put(http, "it", content := noise(3_500_000))
    target = f"{by_digest(content)}/from/1"
    whole, found, totals = http.get(target).content, b"", []
    while len(found) < len(whole):
        reply = rest(http, target, len(found))
        found += reply.content
        totals.append(reply.headers["content-range"].partition("/")[2])
    assert found == whole and totals[:3] == ["*"] * 3
    assert rest(http, target, 1 << 40).status_code == 200
