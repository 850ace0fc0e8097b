"""The store's variables, with units and CF attributes, declared once: a module for each family."""
