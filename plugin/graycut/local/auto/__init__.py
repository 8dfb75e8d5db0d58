"""``auto``: finds the objects with nothing to tune but the background.

A survey tries a few masks on a small part of the image; an estimate turns one or many surveys into
parameters; and these are applied at full size. Every quantity is measured against the image's own
noise, contrast and object size, so scaling the values or adding an offset changes nothing.
"""

from graycut.local.auto.applying import apply
from graycut.local.auto.estimates import estimate, saw_nothing, suits
from graycut.local.auto.surveys import survey
from graycut.registry import Estimator, LocalMethod

METHODS = (
    LocalMethod(
        name="auto",
        help="Just the objects: copes with noise, debris and uneven light, with nothing to tune.",
        citation="graycut's auto method, revision 3: background flattening and Otsu's threshold "
        "(Otsu N, 1979, IEEE Trans Syst Man Cybern 9(1):62-66), scaled to the image's noise and "
        "object size.",
        revision=3,
        estimator=Estimator(survey, estimate, saw_nothing, suits),
        run=apply,
    ),
)
