"""Running beside the user's program: the shared array of commands, and the correction of a servo."""
