"""What the app asks of the computer: starting at login, and daily backups."""
