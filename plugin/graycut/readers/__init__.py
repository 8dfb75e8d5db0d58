"""Source in, images of raw pixels out. ``opening`` lists the readers in the order they are tried."""
