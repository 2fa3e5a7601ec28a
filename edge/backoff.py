"""Waits between attempts at something that keeps failing."""

import time

FIRST_WAIT_S = 0.1
FORGIVE_S = 10.0  # working this long makes the next failure a first one


class Backoff:
    def __init__(self, longest_s: float) -> None:
        self._longest_s = longest_s
        self._wait_s = 0.0
        self._retry_at_s = -FORGIVE_S

    def fail(self) -> None:
        now_s = time.monotonic()
        if now_s - self._retry_at_s >= FORGIVE_S:
            self._wait_s = 0.0
        self._wait_s = min(max(2 * self._wait_s, FIRST_WAIT_S), self._longest_s)
        self._retry_at_s = now_s + self._wait_s

    def remaining_s(self) -> float:
        return max(0.0, self._retry_at_s - time.monotonic())
