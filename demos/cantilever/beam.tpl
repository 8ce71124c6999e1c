diameter _DIAMETER_
length   _LENGTH_
