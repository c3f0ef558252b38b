"""An xBridge2, which relays a Dexcom G4."""
