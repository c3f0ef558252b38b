"""Scoring estimators and forecasters against references."""
