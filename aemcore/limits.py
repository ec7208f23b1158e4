"""What the forward model accepts, for the modules that must know it without loading the kernel."""

ALTITUDE_RANGE = (5.0, 500.0)  # m, of the loop and, at the low end, of the receiver
LARGEST_TILT = 30.0  # degrees, of pitch and of roll
