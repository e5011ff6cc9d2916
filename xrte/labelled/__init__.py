"""From a call's arguments to its cells and its plan, and on to a labelled result."""
