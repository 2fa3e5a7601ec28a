"""Prints who is talking, and where: python subscriber.py [HOST [PORT]]"""

import json
import sys

import paho.mqtt.client as mqtt

host = sys.argv[1] if len(sys.argv) > 1 else "localhost"
port = int(sys.argv[2]) if len(sys.argv) > 2 else 1883


def on_message(client, userdata, message):
    node = message.topic.split("/")[1]
    for source in json.loads(message.payload)["sources"]:
        if source["active"]:
            print(f"{node}: talker {source['id']} at {source['azimuth_deg']:.0f} deg", flush=True)


client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.on_connect = lambda client, *_: client.subscribe("edge-doa/+/tracks")
client.on_message = on_message
client.connect_async(host, port)
client.loop_forever(retry_first_connection=True)
