"""Every error is sent as an RFC 9457 problem document."""

import errno
import json
import logging
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from obstore.exceptions import BaseError as ObstoreError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from vtsync_codec.base.errors import FormatError, VtsyncError
from vtsync_server._core.errors import BusyError, RefusalError, StoreError

PROBLEM_JSON = "application/problem+json"

_log = logging.getLogger("vtsync.server")


class ProblemDetails(BaseModel, title="Problem"):
    """An error, as RFC 9457 describes it."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="The cause and the remedy, for people.")


def explain(error: Exception) -> RefusalError:
    """Choose what to tell the client, who never learns a path or the bucket's address."""
    match error:
        case RefusalError():
            return error
        case StoreError():
            return RefusalError(HTTPStatus.INTERNAL_SERVER_ERROR, str(error))
        case FormatError():
            return RefusalError(HTTPStatus.BAD_REQUEST, str(error))
        case VtsyncError():
            return RefusalError(HTTPStatus.UNPROCESSABLE_ENTITY, str(error))
        case RequestValidationError():
            faults = [f"{fault['loc'][-1]}: {fault['msg']}." for fault in error.errors()]
            return RefusalError(HTTPStatus.UNPROCESSABLE_ENTITY, " ".join(faults))
        case HTTPException():
            detail = f"{error.detail}. The routes are described at /openapi.json."
            return RefusalError(error.status_code, detail, error.headers)
        case ClientDisconnect():
            return RefusalError(HTTPStatus.BAD_REQUEST, "The body was cut short. Send it again.")
        case OSError(errno=errno.ENOSPC | errno.EDQUOT | errno.EFBIG):
            detail = "The server's disk is full. Free some space, as with `vtsync-server gc`."
            return RefusalError(HTTPStatus.INSUFFICIENT_STORAGE, detail)
        case ObstoreError():
            return BusyError("The server cannot reach its store.", seconds=2)
    return RefusalError(HTTPStatus.INTERNAL_SERVER_ERROR, "The server failed. See its log.")


def respond(error: Exception) -> Response:
    refusal = explain(error)
    if refusal.status >= HTTPStatus.INTERNAL_SERVER_ERROR and refusal is not error:
        _log.error("failure", exc_info=error)
    title = HTTPStatus(refusal.status).phrase
    problem = ProblemDetails(title=title, status=refusal.status, detail=str(refusal))
    return Response(json.dumps(problem.model_dump()), refusal.status, refusal.headers, PROBLEM_JSON)


def take_over_errors(app: FastAPI) -> None:
    """FastAPI answers these two in a form of its own. All others reach our middleware."""

    async def handle(request: Request, error: Exception) -> Response:
        response = respond(error)
        if response.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
            # Starlette names the methods of only the first route that has the path.
            routes = [each for each in app.routes if each.matches(request.scope)[0] != Match.NONE]
            methods = {method for each in routes for method in getattr(each, "methods", ())}
            response.headers["allow"] = ", ".join(sorted(methods))
        return response

    app.add_exception_handler(HTTPException, handle)
    app.add_exception_handler(RequestValidationError, handle)
