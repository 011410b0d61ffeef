"""The models of photonic devices: a taper, a grating and a resonator. `_device.py` has what the first two share."""
