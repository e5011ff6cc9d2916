"""From estimates and their replicates to p-values, intervals and verdicts."""
