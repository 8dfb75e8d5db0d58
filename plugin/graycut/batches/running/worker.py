"""The program of a worker that is started afresh."""

from graycut.batches.running.serving import serve

if __name__ == "__main__":
    serve()
