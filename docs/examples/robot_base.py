"""Turns a two-wheeled robot to a voice: python robot_base.py NODE [HOST [PORT]]

The daemon needs `steering: {kind: mqtt, mount: base}`. Put your motor driver in `drive`.
"""

import json
import math
import queue
import signal
import sys

import paho.mqtt.client as mqtt

TRACK_M = 0.16  # between the wheels

node = sys.argv[1] if len(sys.argv) > 1 else sys.exit(__doc__)
host = sys.argv[2] if len(sys.argv) > 2 else "localhost"
port = int(sys.argv[3]) if len(sys.argv) > 3 else 1883


def drive(turn_deg_s):
    """Positive is counter-clockwise: the right wheel goes forward."""
    wheel_m_s = math.radians(turn_deg_s) * TRACK_M / 2
    print(f"left {-wheel_m_s:+z.3f} m/s, right {wheel_m_s:+z.3f} m/s", flush=True)


payloads = queue.SimpleQueue()
client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.on_connect = lambda client, *_: client.subscribe(f"edge-doa/{node}/steer")
client.on_message = lambda client, userdata, message: payloads.put(message.payload)
client.connect_async(host, port)
client.loop_start()
signal.signal(signal.SIGTERM, lambda *_: sys.exit())

valid_s = None
try:
    while True:
        try:
            # Timed from arrival, so the robot's clock need not agree with the daemon's.
            command = json.loads(payloads.get(timeout=valid_s))
        except queue.Empty:  # the daemon, the broker or the network has gone
            command = {"turn_deg_s": 0.0, "valid_s": None}
        drive(command["turn_deg_s"])
        valid_s = command["valid_s"]
finally:
    drive(0.0)
