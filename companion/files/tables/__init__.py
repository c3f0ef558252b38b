"""What all readers share: archives, workbooks, encodings, headers, cells and limits."""
