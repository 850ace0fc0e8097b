"""How commands show their results. Every module here is loaded, so none imports anything heavy."""
