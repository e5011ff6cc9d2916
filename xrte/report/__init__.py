"""Results for people to read: verdicts, the summary and the plots."""
