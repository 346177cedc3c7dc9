"""Everything that crosses a topic: versioned pydantic events, and the table of topics."""
