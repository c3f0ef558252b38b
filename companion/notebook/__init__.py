"""The commands as functions, with pandas tables in and out. Use them as `companion.read` and so on."""
