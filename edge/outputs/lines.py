"""The core's estimates as JSON lines or CSV. It skips Estimate and `json`, which take longer than
the tracking does."""

from typing import Any

from edge._doa import lib

CSV_HEADER = b"t,id,azimuth_deg,elevation_deg,rate_deg_s,sigma_deg,confidence,active,primary\n"
_ROW = b"%.3f,%d,%.1f,%b,%.1f,%.1f,%.2f,%b,%b\n"
_SOURCE = (
    b'{"id": %d, "azimuth_deg": %.1f, "elevation_deg": %b, "rate_deg_s": %.1f, '
    b'"sigma_deg": %.1f, "confidence": %.2f, "active": %b}'
)
_LINE_BY_COUNT = [
    b'{"t": %.3f, "primary": %b, "sources": [' + b", ".join([_SOURCE] * count) + b"]}\n"
    for count in range(lib.DOA_MAX_SOURCES + 1)
]


def _values(source: Any, no_elevation: bytes) -> tuple[Any, ...]:
    azimuth_deg, elevation_deg = source.azimuth_deg, source.elevation_deg
    return (
        source.id,
        azimuth_deg if azimuth_deg < 359.95 else 0.0,
        b"%.1f" % elevation_deg if elevation_deg == elevation_deg else no_elevation,
        source.rate_deg_s,
        source.sigma_deg,
        source.confidence,
        b"true" if source.active else b"false",
    )


def json_lines(estimates: Any) -> bytes:
    lines = []
    for estimate in estimates:
        count, primary = estimate.source_count, estimate.primary
        values: tuple[Any, ...] = (estimate.t_s, b"%d" % primary if primary else b"null")
        for index in range(count):
            values += _values(estimate.sources[index], b"null")
        lines.append(_LINE_BY_COUNT[count] % values)
    return b"".join(lines)


def csv_rows(estimates: Any) -> bytes:
    """A row for each source; a moment with none gets a row that holds only `t`."""
    rows = []
    for estimate in estimates:
        for source in estimate.sources[0 : estimate.source_count]:
            is_primary = b"true" if source.id == estimate.primary else b"false"
            rows.append(_ROW % (estimate.t_s, *_values(source, b""), is_primary))
        if not estimate.source_count:
            rows.append(b"%.3f,,,,,,,,\n" % estimate.t_s)
    return b"".join(rows)
