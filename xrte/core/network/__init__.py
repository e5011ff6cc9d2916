"""The search for each node's parents, and for links within one step, by the link test's scores."""
