# A file as a user of version 0.1 wrote it. Never edit it: it must load, unchanged, for ever.
node: kitchen
array:
  preset: respeaker-usb
  mics: [[-0.032, 0, 0], [0, -0.032, 0], [0.032, 0, 0], [0, 0.032, 0]]
  channels: [1, 2, 3, 4]
  rotation_deg: -90
  mirrored: yes
  follow_channel_shift: false
capture: {device: "hw:CARD=ArrayUAC10,DEV=0", rate: 16000, channels: 6, format: S16_LE}
tracker:
  kind: fvmfpf
  max_sources: 2
  sensitivity: 0.7
  follow: speech
  ignore_sectors_deg:
    - [350, 20]
mqtt:
  host: broker.local
  port: 8883
  username: küche
  password: 0123
  tls: true
  prefix: home/doa
  rate_hz: 5
  commands: on
home_assistant:
  enabled: true
  zones: {sofa: [30, 90]}
leds: {kind: none, brightness: 0.5, offset_deg: 15}
steering: {kind: visca, host: camera.local, port: 52381, camera: sony}
page: {enabled: false, host: 127.0.0.1, port: 8080}
odas: {enabled: false}
listen: {kind: none}
