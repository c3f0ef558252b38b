"""A virtual person, virtual sensors and emulated Bluetooth devices.

Private: only `companion.api` and the command line are kept stable.
"""
