"""Accuracy of the trackers: python -m tests.benchmarks.accuracy [SUITE ...] [options]

With no SUITE it renders rooms of its own. A SUITE is a folder of audio with a manifest.json, in the
format that docs/performance.md gives.
"""

import argparse
import json
import math
from collections import defaultdict
from pathlib import Path

import numpy as np
import soundfile

from edge import Tracker
from tests.benchmarks.scoring import STEP_S, Score, Truth


def own_scenes(seeds, speech_folder):
    from tests.benchmarks.rooms import FAMILIES, RATE_HZ, make_scene

    for family in FAMILIES:
        for seed in seeds:
            mics_m, audio, truths = make_scene(family, seed, speech_folder)
            yield family, mics_m, audio, RATE_HZ, truths


def suite_scenes(folder):
    for entry in json.loads((folder / "manifest.json").read_text())["files"]:
        audio, rate_hz = soundfile.read(folder / entry["path"], dtype="float32")
        steps = round(len(audio) / rate_hz / STEP_S)
        truths = [Truth([azimuth_deg] * steps) for azimuth_deg in entry.get("azimuths_deg", [])]
        for truth, elevation_deg in zip(truths, entry.get("elevations_deg", []), strict=False):
            truth.elevation_deg = elevation_deg
        for talker in entry.get("talkers", []):
            truths.append(Truth(talker["azimuth_deg"], talker["active"], talker["elevation_deg"]))
        channels = entry.get("channels", slice(None))
        yield entry["family"], entry["mics_m"], audio[:, channels], rate_hz, truths


def score_scenes(scenes, kinds):
    """{kind: {family: Score}}, with every family together under "all"."""
    scores = {kind: defaultdict(Score) for kind in kinds}
    for family, mics_m, audio, rate_hz, truths in scenes:
        for kind in kinds:
            estimates = Tracker(mics_m, rate_hz, kind=kind).process(audio)
            for name in ("all", family):
                scores[kind][name].add(estimates, truths, len(audio) / rate_hz)
    return scores


def print_scores(kind, families):
    print(f"\n{kind:10}" + "".join(f"{name:>14}" for name in families["all"].figures()))
    for family, score in families.items():
        cells = ("-" if math.isnan(value) else f"{value:.3g}" for value in score.figures().values())
        print(f"{family:10}" + "".join(f"{cell:>14}" for cell in cells))
    confidence, right = np.array(families["all"].confident).reshape(-1, 2).T
    for low, high in ((0, 0.5), (0.5, 0.8), (0.8, 1)):
        if (inside := (confidence > low) & (confidence <= high)).any():
            print(f"confidence {low} to {high}: {right[inside].mean():.1%} of {inside.sum()} right")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", type=Path, metavar="SUITE")
    parser.add_argument("--kinds", nargs="+", default=["fwkf", "fvmfpf", "vmpf"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--speech", metavar="DIR", help="recordings to use as the voices")
    args = parser.parse_args()
    given = (scene for folder in args.suites for scene in suite_scenes(folder))
    scenes = given if args.suites else own_scenes(args.seeds, args.speech)
    for kind, families in score_scenes(scenes, args.kinds).items():
        print_scores(kind, families)


if __name__ == "__main__":
    main()
