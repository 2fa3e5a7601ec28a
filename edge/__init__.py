"""edge-doa: where people are talking."""
