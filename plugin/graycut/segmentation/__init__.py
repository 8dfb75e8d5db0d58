"""The one pipeline that every front end runs: read, count, choose, label, find objects."""
