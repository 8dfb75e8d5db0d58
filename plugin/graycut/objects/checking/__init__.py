"""Each count tests itself: against other choices, and against what the image shows."""
