"""Each app has a Prometheus registry of its own, so a host app's is left alone."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector


class Metrics:
    """No label holds a name or anything else that a client chooses freely."""

    def __init__(self) -> None:
        registry = self.registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.requests = Counter(
            "vtsync_requests", "Requests answered.", ["route", "status"], registry=registry
        )
        self.seconds = Histogram(
            "vtsync_request_seconds", "Time to a reply's last byte.", ["route"], registry=registry
        )
        self.in_flight = Gauge("vtsync_requests_in_flight", "Open requests.", registry=registry)
        self.received = Counter("vtsync_received_bytes", "Request bodies.", registry=registry)
        self.sent = Counter("vtsync_sent_bytes", "Reply bodies.", registry=registry)
        self.preparing = Gauge(
            "vtsync_preparing", "Background jobs, waiting or running.", registry=registry
        )
        self.prepared = Counter(
            "vtsync_prepared", "Patches, views and downloads made.", ["kind"], registry=registry
        )
        self.cache_bytes = Gauge("vtsync_cache_bytes", "Size of the cache.", registry=registry)
        self.cache_misses = Counter(
            "vtsync_cache_misses", "Values made for the cache.", ["kind"], registry=registry
        )
