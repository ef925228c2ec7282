"""One solve: its options, the table of methods, the time allocation between them, and its result."""
