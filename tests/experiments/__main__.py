"""Runs the papers' experiments. Each prints its tables, and writes NAME.md and NAME.png."""

import argparse
import time
from importlib import import_module
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from tests.experiments import NAMES
from tests.experiments.voices import Voices


def run_experiment(name, voices, quick, out):
    figure = Figure(figsize=(10, 5.5), dpi=90, layout="constrained")
    tables = import_module(f"tests.experiments.{name}").run(voices, quick, figure)
    (out / f"{name}.md").write_text("\n".join(map(str, tables)), encoding="utf-8")
    plot = out / f"{name}.png"
    figure.savefig(plot)
    # A palette makes the file a third of the size, for the docs.
    Image.open(plot).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(plot)
    return tables


def main(argv=None):
    parser = argparse.ArgumentParser(prog="python -m tests.experiments", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}")
    parser.add_argument("--out", type=Path, default=Path("build/experiments"), metavar="DIR")
    parser.add_argument(
        "--speech", type=Path, metavar="DIR", help="WAV or FLAC files, one talker in each"
    )
    parser.add_argument("--quick", action="store_true", help="a few trials of a few settings")
    args = parser.parse_args(argv)
    for name in set(args.names) - set(NAMES):
        parser.error(f"there is no experiment {name!r}; choose from {', '.join(NAMES)}")
    try:
        voices = Voices(args.speech)
        args.out.mkdir(parents=True, exist_ok=True)
    except (ValueError, OSError) as error:
        parser.error(str(error))
    for name in args.names or NAMES:
        start_s = time.process_time()
        print(f"## {name}\n", *run_experiment(name, voices, args.quick, args.out), sep="\n")
        print(f"{args.out / name}.png, {time.process_time() - start_s:.0f} s of CPU\n", flush=True)


if __name__ == "__main__":
    main()
