from tests.server.support import (
    content_digest,
    noise,
    problem,
    put,
    sha,
)
from vtsync_codec.protocol.wire.asks import BytesAsk
from vtsync_codec.protocol.wire.query import pack_query

CONTENT = noise(10_000)


def test_a_kept_answer_needs_the_token_and_the_query_that_it_was_made_for(start_server, connect):
    server = start_server(token="write", read_token="read")
    http = connect(server, headers={"authorization": "Bearer write"})
    put(http, "it", CONTENT)
    query, other = (pack_query([BytesAsk([(0, n)], (0, n), 1)], 10_000, 1) for n in (900, 800))

    def ask(http, body):
        headers = {"range": "bytes=9-"} | content_digest(query)
        return http.post(f"/v1/q/{sha(CONTENT).hex()}", content=body, headers=headers)

    ask(http, other)
    problem(ask(http, b""), 412)
    assert ask(http, query).content == ask(http, b"").raise_for_status().content
    problem(ask(connect(server), b""), 412)
    problem(ask(connect(server), query), 401)
