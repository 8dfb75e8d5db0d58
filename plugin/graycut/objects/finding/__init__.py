"""Where objects come from: one protocol, and a file for each finder."""
