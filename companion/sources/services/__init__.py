"""Following glucose over the network."""
