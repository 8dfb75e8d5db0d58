"""What an output folder keeps, so that a run can be resumed and repeated."""
