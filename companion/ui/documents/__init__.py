"""Charts and documents that are painted the same way in the window and in a PDF."""
