"""What `edge-doa demo` puts round the real daemon: a scene before it, and a broker after it."""
