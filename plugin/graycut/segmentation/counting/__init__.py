"""The objects of a job: a finder yields them, and one stage filters, measures and classifies them."""
