"""What the window and `record` show, without any Qt."""
