"""A learnt model as plain data, and what it makes of a plane. ``learning`` fits one."""
