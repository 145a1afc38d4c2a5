"""How a formula or a graph is compiled into a decision diagram."""
