"""The document that tells Home Assistant what this device has."""

import json
import re
from typing import Any

import edge
from edge.outputs.base import Context

Component = dict[str, Any]


def slug(name: str) -> str:
    """In the characters that an id may have; different names stay different."""
    return re.sub(r"[^A-Za-z0-9-]", lambda other: f"_{ord(other[0]):x}_", name)


def _sensor(name: str, key: str, **options: Any) -> Component:
    template = f"{{{{ value_json.{key} }}}}"  # null renders as None, which is shown as unknown
    return {"platform": "sensor", "name": name, "value_template": template, **options}


def _on_off(name: str, condition: str, **options: Any) -> Component:
    template = f"{{{{ 'ON' if {condition} else 'OFF' }}}}"
    return {"platform": "binary_sensor", "name": name, "value_template": template, **options}


def _components(context: Context, root: str) -> dict[str, Component]:
    config = context.config
    diagnostic = {"entity_category": "diagnostic"}
    counter = diagnostic | {"state_class": "total_increasing"}
    angle = {"unit_of_measurement": "°", "state_class": "measurement_angle"}
    percent = {"unit_of_measurement": "%", "state_class": "measurement"}
    components = {
        "bearing": _sensor("Bearing", "azimuth_deg", icon="mdi:compass-outline", **angle),
        "talkers": _sensor(
            "Talkers", "talkers", icon="mdi:account-voice", state_class="measurement"
        ),
        "talking": _on_off("Someone talking", "value_json.talking", device_class="sound"),
        "problem": _on_off("Problem", "value_json.fault", device_class="problem", **diagnostic),
        "fault": _sensor("Fault", "fault or 'OK'", **diagnostic),
        "load": _sensor("CPU load", "load_percent", **percent, **diagnostic),
        "overruns": _sensor("Overruns", "overruns", **counter),
        "reopens": _sensor("Card reopens", "reopens", **counter),
    }
    for name in config.home_assistant.zones:
        inside = f"{json.dumps(name, ensure_ascii=False)} in value_json.zones"
        components[f"zone_{slug(name)}"] = _on_off(name, inside, device_class="sound")
    switches = [("leds", "LEDs", config.leds.kind), ("steering", "Steering", config.steering.kind)]
    for key, name, kind in switches:
        if config.mqtt.commands and kind != "none":
            switch = {"platform": "switch", "command_topic": f"{root}/set/{key}"}
            components[key] = _on_off(name, f"value_json.{key}") | switch
    return components


def describe(context: Context, root: str, device_id: str) -> dict[str, Any]:
    return {
        "device": {
            "identifiers": [device_id],
            "name": context.config.node,
            "model": context.preset.title if context.preset else "Microphone array",
            "sw_version": edge.__version__,
        },
        "origin": {"name": "edge-doa", "sw_version": edge.__version__},
        "availability_topic": f"{root}/status",
        "state_topic": f"{root}/state",
        "components": {
            key: component | {"unique_id": f"{device_id}_{key}"}
            for key, component in _components(context, root).items()
        },
    }


def removals(old_payload: bytes, components: dict[str, Component]) -> dict[str, Component]:
    """Stubs that delete what an earlier document had and this one lacks: omitting does not."""
    try:
        return {
            key: {"platform": str(old["platform"])}
            for key, old in json.loads(old_payload)["components"].items()
            if key not in components and len(old) > 1
        }
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return {}
