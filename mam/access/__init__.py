"""What a reader of some funds and an auditor may see, of the records and pages of every app."""
