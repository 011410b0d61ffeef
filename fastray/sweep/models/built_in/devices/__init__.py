"""The models of long devices: a taper and a grating. `_device.py` has what they share."""
