"""What can be asked for and what comes back: options, variables and status bits."""
