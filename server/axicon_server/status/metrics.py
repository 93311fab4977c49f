"""The status and the traffic, in Prometheus's text format."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from prometheus_client import Metric, generate_latest
from prometheus_client.core import GaugeMetricFamily

from axicon_client._status import Status
from axicon_server.status.traffic import Traffic

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def exposition(status: Status, traffic: Traffic) -> bytes:
    return generate_latest(_Gauges(status)) + generate_latest(traffic.registry)


@dataclass(frozen=True)
class _Gauges:
    status: Status

    def collect(self) -> Iterator[Metric]:
        stations, jobs, storage = self.status.stations, self.status.jobs, self.status.storage
        yield _gauge("info", "The server's version", "version", {self.status.version: 1})
        for name, text, values in (
            ("scanning", "1 while it scans", {s.id: s.state == "scanning" for s in stations}),
            ("recording", "1 while it records", {s.id: s.recording for s in stations}),
            ("viewers", "Open live views", {s.id: s.viewers for s in stations}),
            ("backlog_bytes", "What it has yet to upload", {s.id: s.backlog for s in stations}),
            ("frame_age_seconds", "Its newest frame's age", {s.id: s.frame_age for s in stations}),
        ):
            yield _gauge(f"station_{name}", text, "scanner", values)
        unfinished = {"queued": jobs.queued, "running": jobs.running}
        yield _gauge("jobs", "Unfinished jobs", "state", unfinished)
        unfit = sum(bool(worker.fault) for worker in jobs.workers)
        workers = {"ready": len(jobs.workers) - unfit, "unfit": unfit}
        yield _gauge("workers", "Connected workers", "state", workers)
        kinds = storage.model_dump(include={"recordings", "results", "promised", "scratch"})
        yield _gauge("storage_bytes", "What counts toward the quota", "kind", kinds)
        for name, text, size in (
            ("quota_bytes", "The storage quota", storage.quota),
            ("disk_free_bytes", "Room on the data directory's disk", storage.disk_free),
            ("disk_size_bytes", "The size of that disk", storage.disk_size),
        ):
            if size is not None:
                yield GaugeMetricFamily(f"axicon_{name}", text, size)


def _gauge(name: str, text: str, label: str, values: Mapping[str, float | None]) -> Metric:
    family = GaugeMetricFamily(f"axicon_{name}", text, labels=[label])
    for key, value in values.items():
        if value is not None:
            family.add_metric([key], value)
    return family
