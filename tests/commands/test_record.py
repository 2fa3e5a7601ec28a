"""`edge-doa record`, on real libasound."""

import signal

import numpy as np
import pytest
import soundfile

from edge.pcm import PcmFormat
from tests.support.card import FakeCard
from tests.support.product import Daemon, run_cli, write_config

SAMPLES = np.random.default_rng(2).integers(-(2**15), 2**15, (32768, 4))
ENCODED = {
    "S16_LE": SAMPLES.astype("<i2"),
    "S24_LE": (SAMPLES << 8).astype("<i4"),
    "S32_LE": (SAMPLES << 16).astype("<i4"),
    "FLOAT_LE": (SAMPLES / 2**15).astype("<f4"),
}


@pytest.fixture
def card(tmp_path, request):
    sample_format = getattr(request, "param", "S16_LE")
    with FakeCard(
        tmp_path, PcmFormat(16000, 4, sample_format), ENCODED[sample_format].tobytes()
    ) as card:
        write_config(tmp_path, capture=card.capture)
        yield card


@pytest.fixture
def record(tmp_path, card):
    return lambda *args, **options: run_cli("record", *args, cwd=tmp_path, env=card.env, **options)


def frames_saved(path):
    """Checks that the file holds exactly what the card gave."""
    audio, rate_hz = soundfile.read(path)
    assert rate_hz == 16000
    np.testing.assert_array_equal(audio * 2**15, np.resize(SAMPLES, audio.shape))
    return len(audio)


@pytest.mark.parametrize("card", ENCODED, indirect=True)
def test_it_saves_the_samples_unchanged(tmp_path, record):
    result = record("out.wav", "--seconds", 0.2)
    assert result.returncode == 0 and "saved 0.2 s of 4 channels" in result.stderr
    assert frames_saved(tmp_path / "out.wav") == 3200


def test_it_streams_to_standard_output(tmp_path, record):
    (tmp_path / "out.wav").write_bytes(record("-", "--seconds", 0.2, text=False).stdout)
    assert frames_saved(tmp_path / "out.wav") == 3200


def test_it_replaces_a_file_only_when_told_to_and_only_with_a_card(tmp_path, card, record):
    path = tmp_path / "out.wav"
    path.write_text("precious")
    refused = record(path, "--seconds", 0.1)
    assert refused.returncode == 2 and "--force" in refused.stderr
    card.unplug()
    assert record(path, "--seconds", 0.1, "--force").returncode == 1
    assert path.read_text() == "precious"
    card.plug()
    assert record(path, "--seconds", 0.1, "--force").returncode == 0
    assert frames_saved(path) == 1600


@pytest.mark.parametrize(
    ("ending", "status"), [(signal.SIGINT, 0), (signal.SIGKILL, -signal.SIGKILL), ("stall", 1)]
)
def test_however_it_ends_the_file_is_readable(tmp_path, card, ending, status):
    path = tmp_path / "out.wav"
    with Daemon(tmp_path, "record", path, env=card.env) as recorder:
        recorder.wait_until(lambda: path.exists() and path.stat().st_size > 20000)
        card.stalled = ending == "stall"
        assert (recorder.process.wait(60) if card.stalled else recorder.stop(ending)) == status
    assert frames_saved(path) >= 2048


def test_a_full_disk_leaves_the_file_readable(tmp_path, record):
    fill_up = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (30001, 30001))"
    result = record("out.wav", prelude=f"import sys; sys.dont_write_bytecode = True; {fill_up}")
    assert result.returncode == 1 and result.stderr.count("\n") == 1
    assert "free some space" in result.stderr and "0.2 s" in result.stderr
    assert (
        (tmp_path / "out.wav").stat().st_size == 44 + 8 * frames_saved(tmp_path / "out.wav") > 28000
    )


def test_it_stops_at_the_size_that_a_wav_file_can_hold(tmp_path, record):
    refused = record("out.wav", "--seconds", 40000)
    assert refused.returncode == 2 and "at most 33554" in refused.stderr
    result = record("out.wav", prelude="import edge.sources.wav as wav; wav.MAX_DATA_BYTES = 9001")
    assert result.returncode == 1 and "4 GB" in result.stderr
    assert frames_saved(tmp_path / "out.wav") == 1125
