"""What watches, armbands and phones export."""
