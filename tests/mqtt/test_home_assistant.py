import json
import re
from dataclasses import replace
from itertools import pairwise

import pytest

from edge.config.mqtt import HomeAssistantConfig, MqttConfig
from edge.config.steering import SteeringConfig
from edge.errors import ConfigError
from edge.health import Health, MicHealth
from edge.outputs.mqtt.home_assistant import HomeAssistant
from tests.support.outputs import context_for, feed_until, snapshot_of, talker

ODD_NAME = 'Zoë\'s "den" \\ {{ 1 }}'
ZONES = {"Sofa": (330, 30), "厨房": (60, 120), "客厅": (150, 200), ODD_NAME: (0, 90)}
HOME = HomeAssistantConfig(enabled=True, zones=ZONES)
DISCOVERY = "homeassistant/device/edge-doa-hall/config"


def make_home(**sections):
    context = context_for(home_assistant=HOME, **sections)
    return HomeAssistant(context, "root"), context.shared


def states(sources_at, seconds, each_step=lambda shared, t: None):
    """(t, state) of each message, for estimates ten times a second."""
    home, shared = make_home()
    found = []
    for t in (step / 10 for step in range(10 * seconds)):
        each_step(shared, t)
        messages = home.messages(snapshot_of(*sources_at(t), at_s=t), t)
        found += [(t, json.loads(text)) for topic, text, _ in messages if topic == "root/state"]
    return found


def test_the_document_has_what_home_assistant_requires():
    home, _ = make_home(node="hall.local ü")
    (topic, payload, retained), _ = home.messages(None, 0)
    document = json.loads(payload)
    assert retained and re.fullmatch(r"homeassistant/device/[a-zA-Z0-9_-]+/config", topic)
    assert document["device"]["identifiers"] and document["origin"]["name"]
    assert document["availability_topic"] == "root/status"
    components = document["components"]
    assert len({each["unique_id"] for each in components.values()}) == 8 + len(ZONES)
    assert {each["platform"] for each in components.values()} == {"sensor", "binary_sensor"}
    assert all(re.fullmatch(r"[\w-]+", key, re.ASCII) for key in components)
    bearing = components["bearing"]
    assert (bearing["state_class"], bearing["unit_of_measurement"]) == ("measurement_angle", "°")


def test_the_templates_show_the_state():
    jinja2 = pytest.importorskip("jinja2")
    home, shared = make_home(mqtt=MqttConfig(commands=True), steering=SteeringConfig(kind="mqtt"))
    shared.health = Health(load=0.0123, overruns=2)
    (_, document, _), (_, quiet, _) = home.messages(None, 0)
    components = json.loads(document)["components"].values()

    def shown(state):
        render = jinja2.Environment(undefined=jinja2.StrictUndefined).from_string
        return {
            each["name"]: render(each["value_template"]).render(value_json=json.loads(state))
            for each in components
        }

    at_rest = dict.fromkeys([*ZONES, "Someone talking", "Problem"], "OFF")
    at_rest |= {"Bearing": "None", "Talkers": "0", "Fault": "OK", "LEDs": "ON", "Steering": "ON"}
    at_rest |= {"CPU load": "1.2", "Overruns": "2", "Card reopens": "0"}
    assert shown(quiet) == at_rest

    shared.health, shared.leds_on = Health(mics=(MicHealth(2, -120, "silent"),)), False
    ((_, busy, _),) = home.messages(snapshot_of(talker(10.2), talker(170, id=2), at_s=1), 1)
    changes = dict.fromkeys(["Sofa", "客厅", ODD_NAME, "Someone talking", "Problem"], "ON")
    changes |= {"Bearing": "10", "Talkers": "2", "Fault": "channel 2 is silent", "LEDs": "OFF"}
    assert shown(busy) == at_rest | changes
    switches = [each["command_topic"] for each in components if each["platform"] == "switch"]
    assert switches == ["root/set/leds", "root/set/steering"]


def test_a_minute_of_talk_with_pauses_and_jitter_is_two_changes():
    def sources_at(t):
        return [talker(345 + (t * 37) % 4, active=t % 3 < 1.5)] if 0.5 <= t < 60 else []

    found = states(sources_at, 80)
    assert [(t, state["talking"]) for t, state in found] == [(0, False), (0.5, True), (63.4, False)]
    assert found[-1][1]["azimuth_deg"] is None and found[-1][1]["zones"] == []


def test_a_walking_talker_is_followed_at_the_interval():
    found = states(lambda t: [talker(210 + 5 * t)], 20)
    assert [later[0] - earlier[0] for earlier, later in pairwise(found)] == [2] * 9
    assert all(abs(state["azimuth_deg"] - 210 - 5 * t) <= 5 for t, state in found)


def test_a_changing_load_is_stored_once_a_minute():
    def each_step(shared, t):
        shared.health = Health(load=0.01 + t / 1000)

    assert [t for t, _ in states(lambda t: [], 150, each_step)] == [0, 60, 120]


def test_talking_ends_when_estimates_stop():
    home, _ = make_home()
    home.messages(snapshot_of(talker(10), at_s=0), 0)
    ((_, state, _),) = home.messages(None, 5.1)
    assert not json.loads(state)["talking"]


def test_discovery_is_resent_when_home_assistant_restarts(broker, publisher):
    listener = broker.subscribe()
    output, _ = publisher(broker.config, home_assistant=HOME)
    feed_until(output, lambda: listener.on("state"), talker(10))
    assert broker.subscribe().wait_for(DISCOVERY).retained
    listener.clear()
    listener.publish("homeassistant/status", "online")
    feed_until(output, lambda: listener.on(DISCOVERY) and listener.on("state"), talker(10))
    assert len(listener.on(DISCOVERY)) == 1


def test_a_zone_taken_out_of_the_configuration_is_deleted(broker, publisher):
    listener = broker.subscribe()
    output, _ = publisher(broker.config, home_assistant=HOME)
    feed_until(output, lambda: listener.on(DISCOVERY))
    output.close()
    output, _ = publisher(broker.config, home_assistant=replace(HOME, zones={}))
    stub = {"platform": "binary_sensor"}
    feed_until(
        output,
        lambda: listener.values(DISCOVERY)[-1]["components"].get("zone_Sofa") == stub,
        talker(10),
    )
    assert "unique_id" in listener.values(DISCOVERY)[-1]["components"]["bearing"]


@pytest.mark.parametrize("payload", [b"", b"\xff", b"[]", b'{"components":{"a":1}}', b"[" * 9999])
def test_rubbish_on_the_discovery_topic_changes_nothing(payload):
    home, _ = make_home()
    home.messages(None, 0)
    home.receive(DISCOVERY, payload)
    assert home.messages(None, 10) == []


@pytest.mark.parametrize(
    "zones",
    [{" ": (0, 9)}, {"a": (9, 9)}, {"a": (0, 400)}, {str(n): (0, 9) for n in range(17)}],
)
def test_zones_that_cannot_work_are_refused(zones):
    with pytest.raises(ConfigError, match=r"^home_assistant\.zones"):
        HomeAssistantConfig(zones=zones)
