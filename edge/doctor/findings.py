"""What a check found, and how it is shown."""

import shlex
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

Verdict = Literal["ok", "note", "FAULT"]
INDENT = " " * 19


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    topic: str
    text: str
    fix: tuple[str, ...] = ()  # lines to paste into a shell; other steps are `#` comments

    def __str__(self) -> str:
        head = f"{self.verdict:<7}{self.topic:<12}"
        text = textwrap.fill(
            self.text, 100, initial_indent=head, subsequent_indent=INDENT, break_on_hyphens=False
        )
        return "\n".join([text, *(f"{INDENT}  {line}" for line in self.fix)])


def ok(topic: str, text: str) -> Finding:
    return Finding("ok", topic, text)


def note(topic: str, text: str, *fix: str) -> Finding:
    """Worth knowing, or not judged; it does not change the exit status."""
    return Finding("note", topic, text, fix)


def fault(topic: str, text: str, first_step: str, *later_steps: str) -> Finding:
    """A fault cannot be made without its fix."""
    return Finding("FAULT", topic, text, (first_step, *later_steps))


def edit_command(config_path: Path | None, change: str) -> str:
    """The command that opens the configuration, and what to change there."""
    path = config_path or Path("config.yaml")
    sudo = "sudo " if path.resolve().is_relative_to("/boot") or path.is_relative_to("/etc") else ""
    return f"{sudo}nano {shlex.quote(str(path))}   # {change}"
