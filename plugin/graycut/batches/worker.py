"""A batch's worker process: pickled tasks come in on standard input, and answers go out."""

import pickle

from graycut.batches.executors import run_planned
from graycut.errors import GraycutError
from graycut.pipes import messages_until_the_end, take_standard_streams


def main() -> None:
    incoming, outgoing = take_standard_streams()
    for plan, task in messages_until_the_end(lambda: pickle.load(incoming)):
        try:
            answer = run_planned(plan, task)
        except GraycutError as error:
            answer = error
        pickle.dump(answer, outgoing)
        outgoing.flush()


if __name__ == "__main__":
    main()
