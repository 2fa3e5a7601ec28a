"""Arithmetic on the circle, in degrees."""


def signed_deg(angle_deg: float) -> float:
    """The same angle in [-180, 180)."""
    return (angle_deg + 180.0) % 360.0 - 180.0


def in_sector(azimuth_deg: float, start_deg: float, end_deg: float) -> bool:
    """Whether the azimuth lies on the arc that runs counter-clockwise from start to end."""
    width_deg = end_deg - start_deg
    return width_deg >= 360.0 or (azimuth_deg - start_deg) % 360.0 <= width_deg % 360.0
