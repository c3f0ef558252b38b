"""What the app asks of the computer: starting at login, staying awake, and daily backups."""
