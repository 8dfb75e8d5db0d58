"""Local methods: pixels go in, a threshold for each pixel comes out."""
