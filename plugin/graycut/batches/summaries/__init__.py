"""A whole run in tables, and as the result that ``batch`` returns."""
