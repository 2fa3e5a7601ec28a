"""The configuration: its schema, how a file is read, and the board presets."""
