"""A batch's worker process: pickled tasks come in on standard input, and answers go out."""

import gc
import pickle

from graycut._support.pipes import messages_until_the_end, take_standard_streams
from graycut.batches.executors import run_planned
from graycut.errors import GraycutError


def main() -> None:
    incoming, outgoing = take_standard_streams()
    for number, (plan, task) in enumerate(messages_until_the_end(lambda: pickle.load(incoming))):
        if number == 1:
            # JPype runs a full Python collection with Java's; what start-up left need not be walked.
            gc.freeze()
        try:
            answer = run_planned(plan, task)
        except GraycutError as error:
            answer = error
        pickle.dump(answer, outgoing)
        outgoing.flush()


if __name__ == "__main__":
    main()
