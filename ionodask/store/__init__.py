"""The store: its schema, and how data is committed and resumed."""
