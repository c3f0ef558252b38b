"""An armband or sensor that speaks the open profile."""
