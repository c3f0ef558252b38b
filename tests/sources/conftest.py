from tests.sources.rig import no_bus, rig, secrets

__all__ = ["no_bus", "rig", "secrets"]
