"""Finding plugins, running them and checking what they return."""
