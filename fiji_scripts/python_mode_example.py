#@script (language="Python")
# For Fiji's Python mode (Edit > Options > Python...), with graycut installed in that Python.
# Earlier Fiji releases name the language "Python (pyimagej)".
from scyjava import jimport

import graycut

image = jimport("ij.IJ").getImage()
graycut.segment(image, method="otsu", background="dark").show()
