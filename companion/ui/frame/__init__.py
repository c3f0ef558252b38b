"""The parts of the window that stay in view on every page."""
