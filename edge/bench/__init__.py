"""What `edge-doa bench` measures with."""
