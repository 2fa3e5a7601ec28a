"""The order of the doctor's checks: from the driver to the broker, each as soon as it is done."""

import sys
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from edge.cards import list_cards
from edge.config.mqtt import MqttConfig
from edge.config.presets import Preset, presets
from edge.config.resolve import capture_format, is_board, resolve
from edge.config.schema import Config
from edge.doctor import card, hats, machine
from edge.doctor.channels import check_channels, hear
from edge.doctor.delays import spectra
from edge.doctor.findings import Finding, fault, note, ok
from edge.doctor.geometry import check_geometry
from edge.doctor.outputs import check_leds, check_mqtt
from edge.doctor.remedies import FIRMWARE, Remedies
from edge.errors import CaptureError, ConfigError, EdgeError, InputError
from edge.pcm import PcmFormat
from edge.sources.alsa import AlsaSource
from edge.sources.base import AudioSource
from edge.sources.file import FileSource

LISTEN_S = 10.0
SETTLE_S = 0.5  # converters start with a thump
MIN_FILE_S, MAX_FILE_S = 0.5, 30.0
MAX_SAMPLES = 12_000_000  # over all channels, to fit the memory of a Zero 2 W


def _record(source: AudioSource, seconds: float) -> bytes:
    pcm, raw = source.pcm, bytearray()
    frames = min(round(seconds * pcm.rate_hz), MAX_SAMPLES // pcm.channels)
    while (left := frames - len(raw) // pcm.frame_bytes) and (block := source.read(left)):
        raw += block
    return bytes(raw)


def _describe(name: str, pcm: PcmFormat, preset: Preset | None) -> str:
    board = f", as a {preset.title}" if preset else ""
    return f"{name}: {pcm.channels} channels of {pcm.sample_format} at {pcm.rate_hz} Hz{board}"


def _check_sound(raw: bytes, config: Config, remedies: Remedies) -> Iterator[Finding]:
    pcm, channels = capture_format(config), config.array.channels or ()
    heard = hear(raw, pcm, config)
    if heard.shift:
        yield note("channels", f"the card rotated them by {heard.shift}; the tracker follows that")
    if len(heard.audio) < MIN_FILE_S * pcm.rate_hz:
        yield note("channels", "not judged: they had only just rotated; run this again")
        return
    findings = list(check_channels(heard, channels, remedies))
    yield from findings
    if any(finding.verdict == "FAULT" for finding in findings):
        yield note("geometry", "not judged until the channels are right")
    else:
        frames, hz = spectra(heard.audio, pcm.rate_hz)
        yield check_geometry(frames, hz, config.array.mics or (), channels, remedies.config_path)


def _check_file(name: str, config: Config, path: Path | None) -> Iterator[Finding]:
    with closing(FileSource(name)) as source:
        config, preset = resolve(config, source.pcm)
        pcm, raw = source.pcm, _record(source, MAX_FILE_S)
    seconds = len(raw) / pcm.frame_bytes / pcm.rate_hz
    if seconds < MIN_FILE_S:
        raise InputError(f"{name}: only {seconds:.1f} s long; record 10 s of someone talking")
    remedies = Remedies(
        preset.name if preset else None, preset.card_ids[0] if preset else None, path
    )
    yield ok("input", _describe(f"{seconds:.1f} s of {source.name}", pcm, preset))
    if (last := max(config.array.channels or ())) < pcm.channels:
        yield from _check_sound(raw, config, remedies)
    elif preset and preset.name in FIRMWARE and pcm.channels < preset.channels:
        yield card.no_raw_channels(preset, f"{pcm.channels} channels here")
    else:
        text = f"channel {last} is needed, but the file has only 0 to {pcm.channels - 1}"
        yield fault("channels", text, remedies.edit("describe the array that made this file"))
    # A file is often examined away from its board, so outputs left at their defaults may be absent.
    if config.leds.kind != "auto":
        yield from check_leds(config.leds, preset, remedies, in_use=False)
    if config.mqtt.enabled:
        found = check_mqtt(config.mqtt, remedies)
        excused = found.verdict == "FAULT" and config.mqtt == MqttConfig()
        yield replace(found, verdict="note") if excused else found


def _listen(config: Config, preset: Preset | None, remedies: Remedies) -> Iterator[Finding]:
    device, pcm = str(config.capture.device), capture_format(config)
    try:
        with closing(AlsaSource(device, pcm)) as source:
            source.open()
            _record(source, SETTLE_S)
            yield ok("card", _describe(device, pcm, preset))
            prompt = (
                f"Listening for {LISTEN_S:g} s. Talk as you walk round the array, level with it."
            )
            print(prompt, file=sys.stderr)
            raw = _record(source, LISTEN_S)
    except (CaptureError, ConfigError) as error:
        yield from card.failed_capture(error, preset, pcm.channels, remedies)
        return
    except EdgeError as error:
        yield fault("card", str(error), f"{sys.executable} -m pip install 'pyalsaaudio>=0.11'")
        return
    if source.overruns:
        yield note(
            "card", f"audio was lost {source.overruns} time(s)", "top   # what else is busy?"
        )
    yield from _check_sound(raw, config, remedies)
    if preset and preset.order_can_flip:
        text = "this HAT may turn all bearings by 180° when capture starts; no recording shows it"
        yield note("direction", text, "edge-doa calibrate --check   # with the service running")


def _find_card(
    config: Config, path: Path | None
) -> Generator[Finding, None, tuple[Config, Preset | None] | None]:
    """Gives the resolved configuration, unless there is no card worth opening."""
    unknown = Remedies(None, None, path)
    problems, resolved = [], None
    try:
        resolved = resolve(config)
    except CaptureError:
        problems = list(card.missing_card(unknown))
    except ConfigError as error:
        problems = [fault("card", str(error), unknown.edit(f"set {str(error).split(':')[0]}"))]
    preset = resolved[1] if resolved else None
    is_custom = resolved and not preset
    if (
        machine.model()
        and not is_custom
        and (hat := hats.find_hat(preset.name if preset else "auto"))
    ):
        has_card = any(each.id.startswith("seeed") for each in list_cards())
        yield (driver := hats.check_driver(hat, has_card))
        if driver.verdict == "FAULT":
            return None
    yield from problems
    return resolved


def _check_board(config: Config, path: Path | None) -> Iterator[Finding]:
    yield ok("machine", f"{machine.model() or 'not a Raspberry Pi'}, kernel {machine.kernel()}")
    if (theirs := machine.service_config()) and not (path and path.samefile(theirs)):
        yield note("config", f"the service reads {theirs}", f"edge-doa doctor --config {theirs}")
    resolved = yield from _find_card(config, path)
    config, preset = resolved or (config, presets().get(config.array.preset))
    card_id = card.card_id_of(config.capture.device or "")
    remedies = Remedies(preset.name if preset else None, card_id, path)
    if resolved:
        yield from _listen(config, preset, remedies)
    in_use = bool(card_id and machine.card_holder(card_id))
    if not (preset and preset.usb_id) or any(is_board(each, preset) for each in list_cards()):
        yield from check_leds(config.leds, preset, remedies, in_use=in_use)
    if config.mqtt.enabled:
        yield check_mqtt(config.mqtt, remedies)


def examine(config: Config, path: Path | None, input_name: str | None) -> Iterator[Finding]:
    """`path` is the file that `config` came from. An input file stands in for the card."""
    yield ok("config", str(path or "no file, so the defaults"))
    yield from _check_file(input_name, config, path) if input_name else _check_board(config, path)
