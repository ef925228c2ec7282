"""Files: one module a format, and the scenarios that turn bare customer data into instances."""
