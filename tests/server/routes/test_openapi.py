import json

import pytest
from jsonschema import Draft202012Validator

from tests.server.support import noise, put
from vtsync_codec import unpack_message


def test_the_openapi_document_describes_every_route(http):
    from openapi_spec_validator import validate

    document = http.get("/openapi.json").json()
    validate(document)
    for methods in document["paths"].values():
        for method, operation in methods.items():
            assert operation["description"]
            assert "requestBody" not in operation or method in ("put", "post")


@pytest.mark.parametrize(
    "query", ["edits=2", "edits=1&layers=9,9&chunk_length=13", "places=1&new_bytes=9"]
)
def test_the_published_schema_describes_real_messages(http, query):
    put(http, "x", noise(1000))
    document = http.get("/openapi.json").json()
    reply = document["paths"]["/v1/messages/{name}"]["get"]["responses"]["200"]
    schema = reply["content"]["application/json"]["schema"]
    validator = Draft202012Validator(schema | {"components": document["components"]})
    message = http.get(f"/v1/messages/x?{query}").json()
    validator.validate(message)
    assert not validator.is_valid(message | {"digest": "00"})
    assert not validator.is_valid(message | {"surplus": 1})


def test_the_published_example_is_a_message(http):
    [example] = http.get("/openapi.json").json()["components"]["schemas"]["Message"]["examples"]
    assert unpack_message(json.dumps(example)).bit_length == 51
