"""Which LEDs light, read back from the bytes that an APA102 ring would get."""

import cmath
import math
from types import SimpleNamespace

import pytest

from edge.angles import signed_deg
from edge.config.leds import LedsConfig
from edge.config.presets import Ring
from edge.config.schema import ArrayConfig
from edge.outputs.leds import find_ring, make_leds
from edge.outputs.leds.ring import DARK, PALETTE, Light, paint
from tests.support.leds import lit, read_frames
from tests.support.outputs import STEP_S, context_for, offer, snapshot_of, talker

HAT = SimpleNamespace(ring=Ring("apa102", 12, 30.0, -30.0, power_gpio=5))


@pytest.fixture
def hat(tmp_path):
    """Opens a 4-Mic HAT's ring on a file: gives (output, shared, a reader of its frames)."""
    path, outputs = tmp_path / "spi", []

    def make(array=None, **keys):
        leds = LedsConfig(**{"device": str(path), "brightness": 1.0} | keys)
        context = context_for(HAT, leds=leds, array=array or ArrayConfig())
        outputs.append(output := make_leds(context))
        output.open()
        return output, context.shared, lambda: read_frames(path)

    yield make
    for output in outputs:
        output.close()


def test_a_bearing_between_two_leds_is_shared_by_nearness(hat):
    output, _, frames = hat()
    output.update(snapshot_of(talker(30)))
    assert lit(frames()[-1]) == {0: (0, 160, 255)}
    output.update(snapshot_of(talker(36)))
    assert lit(frames()[-1]) == {0: (0, 128, 204), 11: (0, 32, 51)}


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("rotation_deg", [0, 90, -137])
@pytest.mark.parametrize(("offset_deg", "step_deg"), [(0, -30), (45, 30)])
def test_the_light_faces_the_talker_however_it_is_mounted(
    hat, mirrored, rotation_deg, offset_deg, step_deg
):
    array = ArrayConfig(rotation_deg=rotation_deg, mirrored=mirrored)
    output, _, frames = hat(array, offset_deg=offset_deg, reversed=step_deg > 0)
    for board_deg in range(0, 360, 13):
        reported_deg = (rotation_deg + (-board_deg if mirrored else board_deg)) % 360
        output.update(snapshot_of(talker(reported_deg)))
        glow = sum(
            cmath.rect(sum(colour), math.radians(30 + offset_deg + step_deg * index))
            for index, colour in enumerate(frames()[-1])
        )
        assert abs(signed_deg(math.degrees(cmath.phase(glow)) - board_deg)) < 1


def test_talkers_keep_colours_of_their_own(hat):
    output, _, frames = hat()
    first, seventh = talker(30, id=1), talker(210, id=7)  # both would choose the first colour
    output.update(snapshot_of(first, seventh))
    assert lit(frames()[-1]) == {0: PALETTE[0], 6: PALETTE[1]}
    output.update(snapshot_of(talker(210, id=7, active=False)))
    assert not lit(frames()[-1])
    output.update(snapshot_of(seventh))
    assert lit(frames()[-1]) == {6: PALETTE[1]}


def test_two_talkers_on_one_led_add_up_without_overflow():
    lights = [Light(1, 30, PALETTE[0]), Light(2, 30, PALETTE[1])]
    assert paint(HAT.ring, lights)[0] == (255, 255, 255)


def test_a_row_of_leds_does_not_wrap_round():
    row, red = Ring("apa102", 3, 150, -60), (200, 0, 0)
    assert paint(row, [Light(1, 180, red)]) == [red, DARK, DARK]
    assert paint(row, [Light(1, 60, red)]) == [DARK, (100, 0, 0), (100, 0, 0)]
    assert paint(row, [Light(1, 350, red)]) == [DARK, DARK, red]


def test_nothing_wakes_or_is_written_unless_the_picture_changes(hat):
    output, _, frames = hat()

    def wake_ups(sources_at, start_s):
        times_s = [start_s + step * STEP_S for step in range(100)]
        return sum(offer(output, snapshot_of(*sources_at(t), at_s=t)) for t in times_s)

    assert wake_ups(lambda t: [], 0) == 0
    assert wake_ups(lambda t: [talker(0.9 * math.sin(50 * t) % 360)], 10) == 1
    output.update(snapshot_of(talker(0.9 * math.sin(500) % 360), at_s=14))
    assert len(frames()) == 2
    assert 30 <= wake_ups(lambda t: [talker(90 * t % 360)], 20) <= 35


@pytest.mark.parametrize("cause", ["silence", "no estimates", "command", "exit"])
def test_the_ring_goes_dark_on(hat, cause):
    output, shared, frames = hat()
    offer(output, snapshot_of(talker(30)))
    assert lit(frames()[-1])
    if cause == "no estimates":
        output.idle()
    elif cause == "exit":
        output.close()
    else:
        shared.leds_on = cause != "command"
        offer(output, snapshot_of(talker(30, active=cause == "command")))
    assert not lit(frames()[-1])


def test_brightness_dims_the_colours(hat):
    output, _, frames = hat(brightness=0.2)
    output.update(snapshot_of(talker(30)))
    assert lit(frames()[-1]) == {0: (0, 32, 51)}


def test_the_kind_chooses_the_ring(capfd):
    assert find_ring(LedsConfig(), HAT) == find_ring(LedsConfig(kind="apa102"), HAT) == HAT.ring
    own = LedsConfig(kind="apa102", count=24, power_gpio=6)
    assert find_ring(own, HAT) == find_ring(own, None) == Ring("apa102", 24, 0, 15, 6)
    assert find_ring(LedsConfig(kind="xvf3800"), HAT) == Ring("xvf3800", 12, 0, 30)
    assert make_leds(context_for(HAT, leds=LedsConfig(kind="none"))) is None
    assert make_leds(context_for(None)) is None  # no LEDs, and stdout is no terminal
