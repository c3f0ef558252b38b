"""Where readings come from: Bluetooth devices and services."""
