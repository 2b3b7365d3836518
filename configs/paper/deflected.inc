# The paper's deflected field: 50 mT everywhere, leaning from z by an angle that goes from +17.5°
# in the bottom row of the image to -20° in the top row. The gradients act along z alone.

scanner = {
  b0 = {
    type = "expression";
    constants = { bottom = "-100 mm"; top = "96.875 mm"; };    # the outer rows of 64
    bx = "-0.05 * sin((17.5 - 37.5*(y - bottom)/(top - bottom)) * pi/180)";
    bz = " 0.05 * cos((17.5 - 37.5*(y - bottom)/(top - bottom)) * pi/180)";
  };
  gradients = "ideal";
};
