"""Emulated Bluetooth devices, and the radio that they are in range of."""
