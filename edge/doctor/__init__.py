"""Finding set-up faults, and finding where 0° is."""
