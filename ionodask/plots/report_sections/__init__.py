"""The sections of the report, in the order of the page: holdings, products, validation, maps."""
