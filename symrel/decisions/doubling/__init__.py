"""Which parts of a series system to double within a budget."""
