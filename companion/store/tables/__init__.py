"""The tables of format 2, and the SQL that fills and reads them."""
