"""Which cortical depth drives a burst at each moment (Bonaiuto et al. 2021)."""
