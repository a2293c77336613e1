"""These routes are for load balancers and monitoring."""

from fastapi import Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from vtsync_server._routes.common import Reading, new_router

router = new_router("status")


@router.get("/healthz")
async def health() -> dict[str, str]:
    """Whether the server answers. It needs no token, and does not touch the store."""
    return {"status": "ok"}


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(service: Reading) -> Response:
    """Prometheus metrics."""
    return Response(generate_latest(service.metrics.registry), media_type=CONTENT_TYPE_LATEST)
