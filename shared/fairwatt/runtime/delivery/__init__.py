"""How records reach a handler once and in order, and how its outputs leave."""
