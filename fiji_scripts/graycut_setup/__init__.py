"""What runs in Fiji with no Python: setting up, checking and removing the private one."""
