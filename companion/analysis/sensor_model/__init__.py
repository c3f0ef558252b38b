"""Fitting the sensor error model of Lunn et al. 2011."""
