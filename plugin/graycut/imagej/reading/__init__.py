"""Images whose planes ImageJ or Bio-Formats reads."""
