"""What the programs of continuous glucose monitors export."""
