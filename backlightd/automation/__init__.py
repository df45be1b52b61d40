"""Ambient light, idleness, heat and night: rules on a clock, which do no I/O of their own."""
