"""What callers pass as series: turning it into labelled arrays, and matching their labels."""
