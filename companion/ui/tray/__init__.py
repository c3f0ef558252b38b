"""The tray icon, and staying alive behind it."""
