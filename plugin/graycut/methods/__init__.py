"""Global methods: a histogram goes in, thresholds come out."""
