import signal
import subprocess

import numpy as np
import pytest
import soundfile

from edge.sources.synthetic import Talker, render
from tests.separation.scenes import RATE_HZ, error_db, leak_db, two_talkers
from tests.support.product import (
    SQUARE,
    command,
    environment,
    run_cli,
    track,
    wait_until,
    write_config,
)

SETTLED = slice(2 * RATE_HZ, None)


@pytest.fixture(scope="module")
def images():
    return two_talkers(5.003)


def prepare(folder, mix, rate_hz=RATE_HZ, **sections):
    soundfile.write(folder / "in.wav", mix, rate_hz, "PCM_16")
    write_config(folder, **{"array": {"mics": SQUARE}} | sections)


def separate(folder, *flags, **options):
    return run_cli("separate", "in.wav", "--out", "out", *flags, cwd=folder, **options)


def voices_in(folder):
    return {path.stem: soundfile.read(path)[0] for path in sorted(folder.glob("out/*.wav"))}


def voices_of(folder, mix, *flags, rate_hz=RATE_HZ, **sections):
    prepare(folder, mix, rate_hz, **sections)
    result = separate(folder, *flags)
    assert result.returncode == 0, result.stderr
    return voices_in(folder)


def assert_apart(voices, images, most_error_db=-8, mic=0, during=SETTLED):
    for wanted, unwanted in (images[:, during, mic], images[::-1, during, mic]):
        best = min((voice[during] for voice in voices.values()), key=lambda x: error_db(x, wanted))
        assert error_db(best, wanted) < most_error_db
        assert leak_db(best, wanted, unwanted) < -12


def test_each_tracked_talker_gets_an_aligned_file(tmp_path, images):
    voices = voices_of(tmp_path, images.sum(axis=0))
    ids = {source["id"] for line in track("in.wav", cwd=tmp_path) for source in line["sources"]}
    assert set(voices) == {f"source-{id}" for id in ids}
    for name in voices:
        info = soundfile.info(tmp_path / "out" / f"{name}.wav")
        assert (info.samplerate, info.channels, info.frames) == (RATE_HZ, 1, images.shape[1])
    assert_apart(voices, images)


@pytest.mark.parametrize("hardness", [0, 1])
@pytest.mark.parametrize("method", ["mask", "beamformer"])
def test_soft_and_binary_masks_separate(tmp_path, images, method, hardness):
    mix = images.sum(axis=0)
    voices = voices_of(tmp_path, mix, "--rest", listen={"method": method, "hardness": hardness})
    assert_apart(voices, images, most_error_db=-6)
    if method == "mask" or hardness == 0:
        assert error_db(sum(voices.values()), mix[:, 0]) < -55


def test_a_mask_of_all_ones_gives_the_input_back(tmp_path, images):
    voices = voices_of(tmp_path, images.sum(axis=0), "--rest", listen={"floor": 1})
    mic = soundfile.read(tmp_path / "in.wav")[0][:, 0]
    assert np.array_equal(voices.pop("rest"), mic)
    assert voices
    assert all(np.array_equal(voice[SETTLED], mic[SETTLED]) for voice in voices.values())


def test_no_voice_depends_on_audio_more_than_48_ms_later(tmp_path, images):
    mix, cut = images.sum(axis=0), 3 * RATE_HZ + 100
    whole = voices_of(tmp_path, mix)
    start = voices_of(tmp_path, mix[:cut], "--force")
    assert len(start) >= 2
    for name, voice in start.items():
        assert np.array_equal(voice[: cut - 768], whole[name][: cut - 768])


def test_moving_talkers_are_followed_on_a_turned_and_mirrored_array(tmp_path):
    images = two_talkers(6, rate_deg_s=20)
    array = {"mics": SQUARE, "rotation_deg": 70, "mirrored": True}
    assert_apart(voices_of(tmp_path, images.sum(axis=0), array=array), images, most_error_db=-6)


@pytest.mark.parametrize("rate_hz", [8000, 44100, 48000])
def test_any_rate_gives_16_khz_in_step_with_the_input(tmp_path, rate_hz):
    def resampled(audio):
        return np.fft.irfft(np.fft.rfft(audio, axis=1), 4 * RATE_HZ, axis=1) * RATE_HZ / rate_hz

    images = two_talkers(4, rate_hz=rate_hz)
    voices = voices_of(tmp_path, images.sum(axis=0), rate_hz=rate_hz)
    assert {len(voice) for voice in voices.values()} == {4 * RATE_HZ}
    assert_apart(voices, resampled(images), most_error_db=-6)


def test_the_first_microphone_may_be_dead(tmp_path):
    images = two_talkers(7)
    voices = voices_of(tmp_path, images.sum(axis=0) * [0, 1, 1, 1])
    assert_apart(voices, images, most_error_db=-6, mic=1, during=slice(5 * RATE_HZ, None))


def test_a_fan_goes_to_the_rest(tmp_path, images):
    hiss = np.random.default_rng(0).normal(size=images.shape[1])
    fan = render(SQUARE, [Talker(250, level=0.5, dry=hiss)], 5.003, snr_db=35, seed=5)
    voices = voices_of(tmp_path, images[0] + fan, "--rest")
    speech, noise = images[0, SETTLED, 0], fan[SETTLED, 0]
    assert leak_db(voices.pop("rest")[SETTLED], noise, speech) < -10
    assert min(error_db(voice[SETTLED], speech) for voice in voices.values()) < -12


def test_silence_gives_no_file_and_says_so(tmp_path):
    prepare(tmp_path, np.zeros((RATE_HZ, 4)))
    result = separate(tmp_path)
    assert (result.returncode, voices_in(tmp_path)) == (0, {})
    assert "0 talker(s)" in result.stderr


def test_an_earlier_run_is_replaced_only_by_force_and_a_good_input(tmp_path, images):
    prepare(tmp_path, images[0, : 2 * RATE_HZ])
    (tmp_path / "out").mkdir()
    old, notes = tmp_path / "out/source-77.wav", tmp_path / "out/source-notes.wav"
    old.write_text("old")
    notes.write_text("mine")
    result = separate(tmp_path)
    assert (result.returncode, "--force" in result.stderr) == (2, True)
    assert (
        run_cli("separate", "config.yaml", "--out", "out", "--force", cwd=tmp_path).returncode == 2
    )
    assert old.read_text() == "old"
    assert separate(tmp_path, "--force").returncode == 0
    assert (old.exists(), notes.read_text()) == (False, "mine")


def test_out_must_be_a_folder(tmp_path, images):
    prepare(tmp_path, images[0, :RATE_HZ])
    (tmp_path / "out").write_text("mine")
    result = separate(tmp_path)
    assert (result.returncode, "not a folder" in result.stderr) == (2, True)


def test_a_full_disk_leaves_readable_files(tmp_path, images):
    prepare(tmp_path, images.sum(axis=0))
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))"
    result = separate(tmp_path, prelude=limit)
    assert (result.returncode, "cut short" in result.stderr) == (1, True)
    (length,) = {len(voice) for voice in voices_in(tmp_path).values()}
    assert 3 * RATE_HZ < length < 50_000


def test_a_stream_stopped_by_ctrl_c_leaves_whole_files(tmp_path, images):
    prepare(tmp_path, images.sum(axis=0))
    with subprocess.Popen(
        command("separate", "-", "--out", "out"),
        cwd=tmp_path,
        env=environment(),
        stdin=subprocess.PIPE,
    ) as process:
        process.stdin.write((tmp_path / "in.wav").read_bytes())
        wait_until(lambda: len(list(tmp_path.glob("out/*"))) >= 2)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    (length,) = {len(voice) for voice in voices_in(tmp_path).values()}
    assert length > 4 * RATE_HZ
