"""Polar's armbands, and any standard heart-rate device or thermometer."""
