"""One module for each family of pages. A page is a function from a `PageRequest` to a response."""
