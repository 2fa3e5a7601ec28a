"""`edge-doa run`: the daemon."""

import argparse
import os
import threading
from functools import partial

from edge.config.loader import load_config
from edge.config.resolve import capture_format, device_of, resolve
from edge.daemon import run_daemon, steps_per_block, wait_for_array
from edge.sources.base import AudioSource


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", metavar="F", help="the configuration file")
    parser.add_argument("--input", metavar="FILE", help="replay this in place of the card")


def run(args: argparse.Namespace) -> int:
    config = load_config(args.config)
    source: AudioSource
    if args.input is None:
        from edge.sources.alsa import AlsaSource

        names_device = config.capture.device is not None
        config, preset = wait_for_array(config)
        source = AlsaSource(
            str(config.capture.device), capture_format(config), steps_per_block(config)
        )
        if preset and not names_device:  # a USB card's id is known only once it is plugged in
            source.find_device = partial(device_of, preset)
    else:
        from edge.sources.file import FileSource

        source = FileSource(args.input)
        config, preset = resolve(config, source.pcm)
    run_daemon(config, preset, source, paced=args.input is not None)
    if threading.active_count() > 1:
        os._exit(0)  # a hung output may hold a lock that Python would wait for as it exits
    return 0
