"""What insulin pumps, and the services that gather their data, export."""
