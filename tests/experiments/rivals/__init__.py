"""The methods that the papers compare, and that edge-doa does not ship."""
