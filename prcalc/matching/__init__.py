"""Which peak of one list is which of another, and how far their referencing differs. All on plain arrays."""
