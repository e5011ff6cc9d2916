"""Other rows that a cell might have had: surrogates and half-samples."""
