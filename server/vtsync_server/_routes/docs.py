"""Swagger UI is served from an installed package, so that the page asks no other site."""

from importlib.resources import files

from fastapi import Response
from fastapi.responses import FileResponse, HTMLResponse

from vtsync_server._routes.common import new_router

router = new_router("docs")

_FILES = files("fastapi_offline") / "static"

# Every address is relative, so the page works under any prefix, and behind a proxy that strips one.
_PAGE = """\
<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>vtsync</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="docs/swagger-ui.css">
<div id="api"></div>
<script src="docs/swagger-ui-bundle.js"></script>
<script src="docs/start.js"></script>
</html>
"""
_START = """\
fetch("openapi.json")
  .then((reply) => reply.json())
  .then((spec) => {
    spec.servers = [{ url: new URL(".", location.href).href.replace(/\\/$/, "") }];
    SwaggerUIBundle({ spec, dom_id: "#api", deepLinking: true, validatorUrl: null });
  });
"""
# The browser itself then refuses any request to another site.
_POLICY = {
    "content-security-policy": "default-src 'self'; img-src 'self' data:; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'"
}
_CACHED_FOR_A_DAY = {"cache-control": "public, max-age=86400"}


@router.get("/docs", include_in_schema=False)
async def docs() -> Response:
    return HTMLResponse(_PAGE, headers=_POLICY)


@router.get("/docs/start.js", include_in_schema=False)
async def docs_start() -> Response:
    return Response(_START, media_type="text/javascript")


@router.get("/docs/swagger-ui-bundle.js", include_in_schema=False)
async def docs_script() -> Response:
    return FileResponse(str(_FILES / "swagger-ui-bundle.js"), headers=_CACHED_FOR_A_DAY)


@router.get("/docs/swagger-ui.css", include_in_schema=False)
async def docs_style() -> Response:
    return FileResponse(str(_FILES / "swagger-ui.css"), headers=_CACHED_FOR_A_DAY)
