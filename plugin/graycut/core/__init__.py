"""What every part shares: arrays, histograms, class statistics and the ``Image`` protocol."""
