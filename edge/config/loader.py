"""Finds the configuration file, and reads it into a Config."""

import codecs
import os
import re
from pathlib import Path

from edge.config.convert import to_section
from edge.config.document import parse_yaml
from edge.config.schema import Config
from edge.errors import ConfigError

SEARCH_PATHS = ("config.yaml", "/boot/firmware/edge-doa.yaml", "/etc/edge-doa/config.yaml")
MAX_FILE_BYTES = 64 * 1024


def find_config(path: str | Path | None = None) -> Path | None:
    """The file named, or else the first in the search order, or None if there is none."""
    if path is not None:
        return Path(path)
    return next((Path(known) for known in SEARCH_PATHS if os.path.lexists(known)), None)


def load_config(path: str | Path | None = None) -> Config:
    found = find_config(path)
    if found is None:
        return Config()
    text = read_text(found)
    try:
        return parse_config(parse_yaml(text))
    except ConfigError as error:
        raise ConfigError(f"{found}: {error}") from None


def parse_config(mapping: object) -> Config:
    return to_section(Config, mapping, "")


def read_text(path: str | Path) -> str:
    """A small text file, in whichever encoding and line ending its editor chose."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}; name a file that you may read") from None
    if len(data) > MAX_FILE_BYTES:
        raise ConfigError(f"{path}: over {MAX_FILE_BYTES // 1024} KB; is this the right file?")
    try:
        text = _decode(data)
    except UnicodeDecodeError:
        raise ConfigError(f"{path}: not readable as text; save it as UTF-8") from None
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # `copy` on Windows appends Ctrl-Z
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if 0 in data[:2]:  # UTF-16 with no mark: the first character is ASCII
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    # Whatever is not UTF-8 is taken as Windows-1252. A file that two editors saved holds both.
    return re.sub(
        "[\udc80-\udcff]+",
        lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252"),
        data.decode(errors="surrogateescape"),
    )
