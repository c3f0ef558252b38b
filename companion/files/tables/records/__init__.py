"""JSON and XML, read as streams within the limits, and turned into rows for the table reader."""
