"""What a Nightscout record means, whether it was followed or read from a file."""
