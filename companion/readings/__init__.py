"""The one judge of which readings count."""
